"""Results as Arrow batches, and those batches as rows of text or lines of CSV."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.model.fixed_point import MICRO, to_micro
from connectors.model.market_time import Calendar, format_utc
from connectors.tables.csv_text import text_cell
from reserves.arrays import Instants, Mask, Watts

LABEL = pa.dictionary(pa.int32(), pa.string())
INSTANT = pa.timestamp("ms", tz="UTC")
INTERVAL_FIELDS = (("start", INSTANT), ("day", pa.date32()), ("interval", pa.int16()))


def labels(codes: NDArray[Any], texts: Sequence[str]) -> pa.Array:
    """The text that each code stands for. pandas wants the dictionary free of repeats."""
    place: dict[str, int] = {}
    recode = np.array([place.setdefault(text, len(place)) for text in texts], np.int32)
    return pa.DictionaryArray.from_arrays(recode[codes], pa.array(list(place), pa.string()))


def megawatts(power_w: Watts, unknown: Mask | None = None) -> pa.Array:
    """The nearest floats, from which the six decimals come back exactly."""
    return pa.array(power_w / MICRO, mask=unknown)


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
        return [pa.array(start_ms[pick], INSTANT), pa.array(self._days[place]), pa.array(numbers)]


def text_rows(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[str, ...]]:
    for batch in batches:
        named = zip(batch.schema.names, batch.columns, strict=True)
        columns = (_texts(name, column, for_csv=False).to_pylist() for name, column in named)
        yield from zip(*columns, strict=True)


def csv_lines(batch: pa.RecordBatch) -> memoryview:
    """The batch as UTF-8 CSV. Row by row in Python, a month of results would take a minute."""
    if not batch.num_rows:
        return memoryview(b"")
    named = zip(batch.schema.names, batch.columns, strict=True)
    ends = [","] * (batch.num_columns - 1) + ["\n"]
    cells = [_texts(*pair, for_csv=True, end=end) for pair, end in zip(named, ends, strict=True)]
    lines = pc.binary_join_element_wise(*cells, "")
    _, offsets, content = lines.buffers()
    return memoryview(content)[: np.frombuffer(offsets, np.int32)[len(lines)]]


def _texts(name: str, column: pa.Array, *, for_csv: bool, end: str = "") -> pa.Array:
    """Each distinct value is written once. An unknown one is an empty cell."""
    encoded = column if column.type == LABEL else column.dictionary_encode()
    values = encoded.dictionary
    if column.type == LABEL and for_csv:
        values = pa.array([text_cell(text) for text in values.to_pylist()], pa.string())
    elif column.type == INSTANT:
        values = pa.array([format_utc(ms) for ms in values.cast(pa.int64()).to_pylist()])
    elif name.endswith("_pct"):
        values = pa.array([f"{value:.3f}" for value in values.to_pylist()])
    elif name.endswith("_mw"):
        values = pa.array(to_micro(values.to_numpy())).view(pa.decimal64(18, 6))
    texts = pc.binary_join_element_wise(values.cast(pa.string()), end, "").take(encoded.indices)
    return texts.fill_null(end)
