"""The provider's own recordings, where SCADA has no FCR state (PO-06/54:2025, 5.4.2)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from connectors.model.fixed_point import MICRO
from connectors.tables.account import Account
from connectors.tables.options import ReadOptions
from connectors.words import InputError, Joined, Message, Words
from reserves.arrays import Mask
from reserves.fcr.proof import prove_operation
from reserves.inputs.declarations import MoldovanDeclarations, Slots
from reserves.inputs.units import Roster


@dataclass(frozen=True)
class Recording:
    unit: str
    path: Path
    injection: bool = True  # False where its power column rises with consumption.


@dataclass(frozen=True)
class FcrProofs:
    """Per declaration. Remark 0, the empty text, means that no recording was consulted."""

    proven: Mask
    undecided: Mask
    remark: NDArray[np.int32]
    remarks: list[Words]


def list_recordings(files: Sequence[tuple[str, Path]], loads: Collection[str]) -> list[Recording]:
    """`loads` are the units whose recordings show consumption as positive."""
    if strays := set(loads) - {unit for unit, _ in files}:
        raise InputError(Message("reserves.load_unrecorded", unit=min(strays)))
    return [Recording(unit, path, injection=unit not in loads) for unit, path in files]


def examine(
    recordings: Sequence[Recording],
    roster: Roster,
    slots: Slots,
    declared: MoldovanDeclarations,
    options: ReadOptions,
) -> tuple[FcrProofs, list[Account], list[Words]]:
    """Fills only an empty `fcr_active`. Any one of a unit's recordings may prove an interval.

    Also how each file was read, and warnings.
    """
    proven, undecided, refuted = np.zeros((3, len(slots.unit)), np.bool_)
    # Per declaration: what was found -> the files that it was found in.
    found: dict[int, dict[Message, list[str]]] = {}
    accounts, warnings = [], list[Words]()
    for recording in recordings:
        unit, path = recording.unit, recording.path
        if unit not in roster.units:
            raise InputError(Message("reserves.unknown_unit", unit=unit, file=roster.path), path)
        own = slots.unit == roster.units.index(unit)
        unknown = own & (declared.fcr_active < 0) & (declared.fcr_w > 0)
        if not unknown.any():
            warnings.append(Message("reserves.recording_unused", file=path, unit=unit))
        rows = np.flatnonzero(unknown & ~proven)
        starts_ms, fcr_mw = slots.start_ms[rows], declared.fcr_w[rows] / MICRO
        proofs, account = prove_operation(
            path, starts_ms, fcr_mw, options, injection=recording.injection
        )
        accounts.append(account)
        for row, proof in zip(rows.tolist(), proofs, strict=True):
            if proof.proven:
                proven[row], found[row] = True, {}
            undecided[row] |= proof.undecided
            refuted[row] |= proof.refuted
            found.setdefault(row, {}).setdefault(proof.reason, []).append(path.name)

    remark = np.zeros(len(slots.unit), np.int32)
    remark[list(found)] = np.arange(len(found)) + 1
    remarks: list[Words] = ["", *map(_remark, found.values())]
    return FcrProofs(proven, undecided & ~refuted & ~proven, remark, remarks), accounts, warnings


def _remark(files_by_reason: dict[Message, list[str]]) -> Words:
    parts = (
        reason.at(Message("reserves.recordings", count=len(files)) if files[1:] else files[0])
        for reason, files in files_by_reason.items()
    )
    return Joined(parts, "; ")
