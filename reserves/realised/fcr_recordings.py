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
class FcrProofs:
    """Per declaration. Remark 0, the empty text, means that no recording was consulted."""

    proven: Mask
    undecided: Mask
    remark: NDArray[np.int32]
    remarks: list[Words]


def examine(
    recordings: Sequence[tuple[str, Path]],
    loads: Collection[str],
    roster: Roster,
    slots: Slots,
    declared: MoldovanDeclarations,
    options: ReadOptions,
) -> tuple[FcrProofs, list[Account], list[Words]]:
    """Fills only an empty `fcr_active`. Any one of a unit's recordings may prove an interval.

    The recordings of `loads` show consumption as positive. Also gives how each file was read,
    and warnings.
    """
    proven, undecided, refuted = np.zeros((3, len(slots.unit)), np.bool_)
    # Per declaration: what was found -> the files that it was found in.
    found: dict[int, dict[Message, list[str]]] = {}
    accounts, warnings = [], list[Words]()
    for unit, path in recordings:
        if unit not in roster.units:
            raise InputError(Message("reserves.unknown_unit", unit=unit, file=roster.path), path)
        own = slots.unit == roster.units.index(unit)
        unknown = own & (declared.fcr_active < 0) & (declared.fcr_w > 0)
        if not unknown.any():
            warnings.append(Message("reserves.recording_unused", file=path, unit=unit))
        rows = np.flatnonzero(unknown & ~proven)
        starts_ms, fcr_mw = slots.start_ms[rows], declared.fcr_w[rows] / MICRO
        proofs, account = prove_operation(
            path, starts_ms, fcr_mw, options, injection=unit not in loads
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
