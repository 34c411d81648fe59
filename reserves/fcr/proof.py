"""A provider's own recording as proof of operation in FCR (PO-06/54:2025, 5.4.2).

The clause sets no criterion. This one is ours, and docs/fcr.md states it.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from connectors.model.market_time import INTERVAL_MS
from connectors.tables.account import Account
from connectors.tables.options import ReadOptions
from connectors.words import Message
from reserves.fcr.analysis.tracking import best_following, changes, slope_and_correlation
from reserves.fcr.limits import FULL_ACTIVATION_MHZ, NOMINAL_HZ
from reserves.fcr.recording import columns
from reserves.fcr.series import Floats, bin_means, bridged, runs

_INTERVAL_S = INTERVAL_MS // 1000
_LEAD_IN_S = 60  # The plant is still answering the frequency from before the interval.
_MAX_SPACING_S = 10
_MIN_COVERAGE = 0.9
_MIN_MOVEMENT_MHZ = 3.0  # Less is lost in the 1 to 5 mHz of a frequency transducer.
_MIN_CORRELATION = 0.7
_MIN_RESPONSE = 0.8
_MIN_RESPONSE_IN_EACH_THIRD = 0.5
# Other movement of this share of what is owed takes the least response to the least correlation.
_MASKING_SHARE = 0.8
_TAUS_S = (0.3, 2, 4, 7, 10)  # Plants that reach 95 % within about 30 s.


@dataclass(frozen=True)
class Proof:
    proven: bool
    reason: Message
    undecided: bool = False  # A unit that did its duty could have left this recording.
    refuted: bool = False


def prove_operation(
    recording: Path,
    starts_ms: NDArray[np.int64],
    fcr_mw: NDArray[np.float64],
    options: ReadOptions,
    *,
    injection: bool = True,
) -> tuple[list[Proof], Account]:
    """Whether the recording shows the declared reserve at work, in each 15-minute interval."""
    table, frequency = columns.read_columns(recording, options, columns.FOR_GRID_TESTS)
    if len(table) and table.first_time_ms(columns.TIME) is None:
        raise table.error(0, columns.TIME, Message("reserves.proof.undated"))
    time_ms = table.times(columns.TIME)
    frequency_hz = table.numbers(frequency)
    power_mw = table.numbers(columns.POWER) * (-1 if injection else 1)

    usable = (frequency_hz >= columns.MIN_HZ) & (frequency_hz <= columns.MAX_HZ)
    rows = np.flatnonzero(usable & np.isfinite(power_mw))
    rows = rows[np.argsort(time_ms[rows], kind="stable")]
    time_ms, power_mw = time_ms[rows], power_mw[rows]
    deviation_mhz = (frequency_hz[rows] - NOMINAL_HZ) * 1000

    proofs = []
    for start_ms, declared_mw in zip(starts_ms.tolist(), fcr_mw.tolist(), strict=True):
        first_ms = start_ms - _LEAD_IN_S * 1000
        inside = slice(*np.searchsorted(time_ms, [first_ms, start_ms + INTERVAL_MS]))
        seconds = (time_ms[inside] - first_ms) // 1000
        per_second = [
            bin_means(seconds, values[inside], _LEAD_IN_S + _INTERVAL_S)
            for values in (deviation_mhz, power_mw)
        ]
        proofs.append(_prove_interval(per_second[0], per_second[1], declared_mw))
    return proofs, table.account


def _prove_interval(deviation_mhz: Floats, power_mw: Floats, declared_mw: float) -> Proof:
    if not declared_mw > 0:
        return Proof(False, Message("reserves.proof.undeclared"))
    missing = np.isnan(power_mw)
    if missing[_LEAD_IN_S:].all():
        return Proof(False, Message("reserves.proof.unrecorded"))
    covered = np.arange(len(power_mw)) >= _LEAD_IN_S
    for start, end in runs(missing):
        if end - start >= _MAX_SPACING_S:
            covered[start:end] = False
    coverage = covered.sum() / _INTERVAL_S
    if coverage < _MIN_COVERAGE:
        shares = {"share": _pct(coverage), "least": _pct(_MIN_COVERAGE)}
        reason = Message("reserves.proof.sparse", spacing=_MAX_SPACING_S, **shares)
        return Proof(False, reason, undecided=True)
    return _prove_response(
        bridged(deviation_mhz), np.where(covered, bridged(power_mw), np.nan), declared_mw
    )


def _prove_response(deviation_mhz: Floats, power_mw: Floats, declared_mw: float) -> Proof:
    power_changes = changes(power_mw)
    known = np.isfinite(power_changes)
    if changes(deviation_mhz)[known].std() < _MIN_MOVEMENT_MHZ:
        return Proof(False, Message("reserves.proof.calm"), undecided=True)

    following = best_following(deviation_mhz, power_mw, _TAUS_S)
    mw_per_mhz = declared_mw / FULL_ACTIVATION_MHZ
    owed = np.clip(following.followed_mhz, -FULL_ACTIVATION_MHZ, FULL_ACTIVATION_MHZ) * mw_per_mhz
    owed_changes, power_changes = changes(owed)[known], power_changes[known]
    response, _ = slope_and_correlation(owed_changes, power_changes)
    unexplained = (power_changes - response * owed_changes).std()
    masked = bool(unexplained > _MASKING_SHARE * owed_changes.std())

    def unproven(reason: Message) -> Proof:
        if masked:
            reason = Message("reserves.proof.masked", reason=reason)
        return Proof(False, reason, undecided=masked, refuted=not masked)

    if following.correlation <= -_MIN_CORRELATION:
        return unproven(Message("reserves.proof.opposed"))
    if following.correlation < _MIN_CORRELATION:
        shown = float(np.floor(following.correlation * 100) / 100)
        return unproven(Message("reserves.proof.astray", correlation=shown, least=_MIN_CORRELATION))
    found = {"share": _pct(response), "declared": declared_mw}
    if response < _MIN_RESPONSE:
        return unproven(Message("reserves.proof.weak", **found, least=_pct(_MIN_RESPONSE)))
    # One large event would otherwise vouch for minutes in which the control was off.
    thirds = zip(np.array_split(owed_changes, 3), np.array_split(power_changes, 3), strict=True)
    for name, (cause, effect) in zip(("first", "second", "last"), thirds, strict=True):
        moved = cause.std() >= _MIN_MOVEMENT_MHZ * mw_per_mhz
        if moved and slope_and_correlation(cause, effect)[0] < _MIN_RESPONSE_IN_EACH_THIRD:
            return unproven(Message(f"reserves.proof.third.{name}"))
    return Proof(True, Message("reserves.proof.proven", **found, correlation=following.correlation))


def _pct(share: float) -> float:
    """Rounded down, so that a figure under a limit never reads as the limit."""
    return float(np.floor(share * 100 + 1e-9))
