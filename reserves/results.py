"""Results as Arrow batches, and those batches as tables to print."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.model.arrow_columns import UTC_MS, is_present, to_arrow, to_numpy
from connectors.model.fixed_point import EMPTY, MICRO, to_micro
from connectors.model.market_time import Calendar, format_utc, to_ms
from connectors.model.money import CENT_DECIMALS
from connectors.tables.writing.listing import Figures, Labels, Listing
from reserves.arrays import Indexes, Instants, Mask, Watts

LABEL = pa.dictionary(pa.int32(), pa.string())
MONEY = pa.decimal128(18, CENT_DECIMALS)
_TYPES = {
    "start": UTC_MS,
    "day": pa.date32(),
    **dict.fromkeys(("interval", "hour"), pa.int16()),
    "missing_declarations": pa.int32(),
    **dict.fromkeys(("payment", "penalty", "difference_value"), MONEY),
}


@cache
def schema_of(names: str) -> pa.Schema:
    """A name has the same type in every table."""
    return pa.schema(
        (name, pa.float64() if name.endswith(("_mw", "_pct")) else _TYPES.get(name, LABEL))
        for name in names.split()
    )


def labels(codes: NDArray[Any], texts: Sequence[str]) -> pa.Array:
    """The text that each code stands for. pandas wants the dictionary free of repeats."""
    place: dict[str, int] = {}
    recode = np.array([place.setdefault(text, len(place)) for text in texts], np.int32)
    return pa.DictionaryArray.from_arrays(recode[codes], pa.array(list(place), pa.string()))


def joined_codes(coded: Iterable[tuple[NDArray[Any], Sequence[str]]]) -> tuple[Indexes, list[str]]:
    """Each service's codes, shifted to index one list of texts."""
    shifted, texts = [], list[str]()
    for codes, own in coded:
        shifted.append(codes.astype(np.intp) + len(texts))
        texts += own
    return np.stack(shifted), texts


def megawatts(power_w: Watts, unknown: Mask | None = None) -> pa.Array:
    """The nearest floats, from which the six decimals come back exactly."""
    return pa.array(power_w / MICRO, mask=unknown)


def money(value_cents: NDArray[np.int64]) -> pa.Array:
    return to_arrow(value_cents, pa.decimal64(18, CENT_DECIMALS), value_cents != EMPTY).cast(MONEY)


class Clock:
    """Delivery days and interval numbers, worked out once for each distinct instant."""

    def __init__(self, calendar: Calendar, starts_ms: Instants) -> None:
        self.calendar = calendar
        self._starts_ms = np.unique(starts_ms)
        places = [calendar.interval_of(start_ms) for start_ms in self._starts_ms.tolist()]
        self._days = np.array([day for day, _ in places], "datetime64[D]")
        self._numbers = np.array([number for _, number in places], np.int16)

    def days(self, start_ms: Instants) -> NDArray[np.datetime64]:
        return self._days[np.searchsorted(self._starts_ms, start_ms)]

    def columns(self, start_ms: Instants, pick: NDArray[Any], per: int = 1) -> list[pa.Array]:
        """Start, day and number of `start_ms[pick]`, counting periods of `per` intervals."""
        place = np.searchsorted(self._starts_ms, start_ms)[pick]
        numbers = (self._numbers[place] - 1) // per + 1
        return [pa.array(start_ms[pick], UTC_MS), pa.array(self._days[place]), pa.array(numbers)]


def as_listing(batch: pa.RecordBatch) -> Listing:
    return [_column(*named) for named in zip(batch.schema.names, batch.columns, strict=True)]


def _column(name: str, column: pa.Array) -> Labels | Figures:
    if column.type == LABEL:
        return Labels(name, name, column.dictionary.to_pylist(), column.indices.to_numpy())
    if column.type in (UTC_MS, pa.date32()):
        encoded = column.dictionary_encode()
        moments = encoded.dictionary.to_pylist()
        texts = [format_utc(to_ms(m)) for m in moments] if column.type == UTC_MS else moments
        return Labels(name, name, texts, encoded.indices.to_numpy())
    if column.type == MONEY:
        value_cents = to_numpy(column.cast(pa.decimal64(18, CENT_DECIMALS)), np.int64)
        return Figures(name, name, np.where(is_present(column), value_cents, EMPTY), CENT_DECIMALS)
    decimals = {"mw": 6, "pct": 3}.get(name.rpartition("_")[2], 0)
    scaled = to_micro(column.fill_null(0).to_numpy()) // 10 ** (6 - decimals)
    return Figures(
        name, name, np.where(is_present(column), scaled, EMPTY), decimals, recurring=True
    )
