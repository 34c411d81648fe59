"""The provider's own recordings, where SCADA has no FCR state (PO-06/54:2025, 5.4.2)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from connectors.model.errors import InputError
from connectors.model.fixed_point import MICRO
from connectors.tables.options import ReadOptions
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
class Evidence:
    """Per declaration. Finding 0, the empty text, means that no recording was consulted."""

    proven: Mask
    undecided: Mask
    finding: NDArray[np.int32]
    findings: list[str]


def list_recordings(files: Sequence[tuple[str, Path]], loads: Collection[str]) -> list[Recording]:
    """`loads` are the units whose recordings show consumption as positive."""
    if strays := set(loads) - {unit for unit, _ in files}:
        raise InputError(f"{min(strays)!r} is named as an FCR load, but has no recording")
    return [Recording(unit, path, injection=unit not in loads) for unit, path in files]


def examine(
    recordings: Sequence[Recording],
    roster: Roster,
    slots: Slots,
    declared: MoldovanDeclarations,
    options: ReadOptions,
    warnings: list[str],
) -> Evidence:
    """Fills only an empty `fcr_active`. Any one of a unit's recordings may prove an interval."""
    proven, undecided, refuted = np.zeros((3, len(slots.unit)), np.bool_)
    # Per declaration: what was found -> the files that it was found in.
    found: dict[int, dict[str, list[str]]] = {}
    for recording in recordings:
        if recording.unit not in roster.units:
            raise InputError(
                f"{recording.path}: unknown unit {recording.unit!r}: it is not in {roster.path}"
            )
        own = slots.unit == roster.units.index(recording.unit)
        unknown = own & (declared.fcr_active < 0) & (declared.fcr_w > 0)
        if not unknown.any():
            warnings.append(
                f"{recording.path} is not used: {recording.unit} has no interval "
                "with FCR declared and fcr_active empty"
            )
        rows = np.flatnonzero(unknown & ~proven)
        proofs = prove_operation(
            recording.path,
            slots.start_ms[rows],
            declared.fcr_w[rows] / MICRO,
            options,
            injection=recording.injection,
        )
        for row, proof in zip(rows.tolist(), proofs, strict=True):
            if proof.proven:
                proven[row], found[row] = True, {}
            undecided[row] |= proof.undecided
            refuted[row] |= proof.refuted
            found.setdefault(row, {}).setdefault(proof.reason, []).append(recording.path.name)

    finding, code_of = np.zeros(len(slots.unit), np.int32), {"": 0}
    for row, files_by_reason in found.items():
        text = "; ".join(
            f"{files[0] if len(files) == 1 else f'{len(files)} recordings'}: {reason}"
            for reason, files in files_by_reason.items()
        )
        finding[row] = code_of.setdefault(text, len(code_of))
    return Evidence(proven, undecided & ~refuted & ~proven, finding, list(code_of))
