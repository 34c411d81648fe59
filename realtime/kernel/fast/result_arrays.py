"""Results as columns of scaled integers, and the flags that qualify them."""

import enum
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import UnitColumns


class Flag(enum.IntFlag):
    """In the order in which a result lists them."""

    no_schedule = enum.auto()
    no_data = enum.auto()
    incomplete = enum.auto()
    not_selected = enum.auto()
    band_below_minimum = enum.auto()
    asymmetric_band = enum.auto()
    capped = enum.auto()
    out_of_regulation = enum.auto()
    regulation_assumed = enum.auto()
    out_of_range = enum.auto()
    n_as_fraction = enum.auto()
    setpoint_off_band = enum.auto()
    signal_frozen = enum.auto()
    streams_disagree = enum.auto()
    state_doubtful = enum.auto()
    schedule_doubtful = enum.auto()


def flag_names(bits: int) -> list[str]:
    return [name for name, flag in Flag.__members__.items() if bits & flag]


@dataclass(frozen=True)
class Results(UnitColumns):
    """Sorted by interval, then unit. Energies and Pp mean nothing where `has_energy` is false."""

    start_ms: NDArray[np.int64]
    has_energy: NDArray[np.bool_]
    ersc_wh: NDArray[np.int64]
    ersr_wh: NDArray[np.int64]
    zeroed_up_wh: NDArray[np.int64]  # What a band below the minimum would have earned.
    zeroed_down_wh: NDArray[np.int64]
    regulation_millipct: NDArray[np.int64]
    coverage_millipct: NDArray[np.int64]
    nfa_w: NDArray[np.int64]
    brs_w: NDArray[np.int64]
    rrsc_w: NDArray[np.int64]
    pp_w: NDArray[np.int64]
    samples: NDArray[np.int64]
    from_plant: NDArray[np.bool_]
    by_mean: NDArray[np.bool_]
    flags: NDArray[np.int64]

    @property
    def scheduled(self) -> NDArray[np.bool_]:
        unflagged: NDArray[np.bool_] = self.flags & Flag.no_schedule == 0
        return unflagged

    @classmethod
    def side_by_side(cls, shares: Sequence["Results"]) -> "Results":
        """One interval's results for consecutive ranges of units, as one."""
        offsets = accumulate((len(share.units) for share in shares), initial=0)
        shares = [
            replace(s, unit=s.unit + offset) for s, offset in zip(shares, offsets, strict=False)
        ]
        columns = (np.concatenate([getattr(s, f.name) for s in shares]) for f in fields(cls)[1:])
        return cls([unit for share in shares for unit in share.units], *columns)

    def intervals(self) -> Iterator[tuple[int, slice]]:
        """Each interval's start, and its rows."""
        later_firsts = (self.start_ms[1:] != self.start_ms[:-1]).nonzero()[0] + 1
        for first, stop in pairwise([0, *later_firsts.tolist(), len(self)] if len(self) else []):
            yield int(self.start_ms[first]), slice(first, stop)
