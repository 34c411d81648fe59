"""What was in force at chosen instants, for drawing. No figure comes from here."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s
from connectors.model.keys import codes_of, pair_keys
from connectors.model.signals import Signals
from realtime.kernel.fast.integration import holds_ms, rows_per_unit
from realtime.kernel.fast.pieces import Pieces, resolve
from realtime.kernel.rules import Rules


class Sampled(NamedTuple):
    """By unit and instant, coded as in `Signals`. The kind is NO_VALUE where none is held."""

    kind: NDArray[np.uint8]
    value: Int64s
    state: NDArray[np.uint8]


def sampled(rows: Signals, instants_ms: Int64s, rules: Rules) -> Sampled:
    """`rows` are sorted, and begin with the earlier ones that are still in force."""
    counts = rows_per_unit(rows)
    pieces = resolve(
        rows, rows.sort_key(), holds_ms(rows, rules), counts, Pieces.blank(len(counts))
    )
    pieces = pieces if len(rows) else Pieces.blank(1)
    unit = np.arange(len(counts), dtype=np.int64)[:, np.newaxis]
    key = pair_keys(unit, instants_ms)
    latest = pieces.take(np.maximum(pieces.key.searchsorted(key, side="right") - 1, 0))
    is_own = (codes_of(latest.key) == unit) & (latest.key <= key)
    is_held = is_own & (key - latest.key < latest.reach_ms)
    return Sampled(latest.kind * is_held, latest.value, latest.state * is_own)
