"""A table as commands see it: columns under our names, converted on request and accounted for."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.keys import pair_keys
from connectors.model.limits import MAX_TIME_MS
from connectors.model.market_time import DAY_MS, HOUR_MS, to_datetime
from connectors.model.names import positions
from connectors.tables.account import Account, Guess
from connectors.tables.arrays import Mask
from connectors.tables.columns import NO_TIME
from connectors.tables.layout.fields import Field
from connectors.tables.measures import SPELT, split_name
from connectors.tables.times.intervals import Spans, interval_spans, whole_days
from connectors.tables.times.local_time import Times
from connectors.tables.times.time_columns import TimeColumns
from connectors.words import Ask, Joined, Message, Words, all_of, some_of


class Table:
    """Every accessor gives one entry per row, and raises InputError for a cell it cannot read."""

    def __init__(self, path: Path, times: TimeColumns, remarks: list[Words]) -> None:
        cells, fields = times.cells, times.fields
        self._times, self._cells, self._fields, self.wanted = times, cells, fields, cells.wanted
        self.path, self.format, self.is_wide = path, cells.grid.format, fields.wide
        # These leave no trace in the account, and so are the lower stages' own.
        self.field, self.text, self.flags = fields.get, fields.text, cells.flags
        self.refuse, self.error, self.lacking = fields.refuse, fields.error, fields.lacking
        self.ask_heading, self.is_scaled = fields.ask_heading, cells.is_scaled
        # Headings that matched no Column. The accessors take them as names.
        self.other_headings = list(fields.others)
        ours = [name for name in fields.by_name if name not in (*fields.others, "series")]
        self.account = Account(
            fields.place,
            len(fields),
            columns={name: _origin(fields.by_name[name]) for name in ours},
            passed_over=[*fields.ignored, *fields.others],
            remarks=remarks,
            used=self.wanted.used,
        )

    def __len__(self) -> int:
        return len(self._fields)

    def has(self, name: str) -> bool:
        return name in self._fields

    def varies(self, name: str, rows: Mask) -> bool:
        """Whether it is more than a label of each tag of a long table."""
        if not self.has("series"):
            return True
        series = self.text("series")[1][rows]
        return len(np.unique(pair_keys(series, self.text(name)[1][rows]))) > len(np.unique(series))

    def mark_read(self, heading: str, name: Words) -> None:
        """One of `other_headings` has been put to use."""
        self.account.passed_over = [h for h in self.account.passed_over if h != heading]
        used = self.account.put_to_use.setdefault(name, [])
        used += [repr(heading)] * (repr(heading) not in used)

    def names(self, name: str, *, required: bool = True) -> tuple[list[str], NDArray[np.int32]]:
        """Like `text`, for the names of units: checked, sorted, and spelt as they go by."""
        written, spelt, codes = self._cells.names(name, required)
        pairs = zip(written, spelt, strict=True)
        if renamed := [Message("tables.is", one=a, other=b) for a, b in pairs if a != b]:
            self.account.remark(Joined([some_of(renamed), "."], ""))
        names = sorted(set(spelt))
        if name == "unit":
            self.account.units = list(filter(None, names))
        return names, positions(spelt, names)[codes]

    def numbers(
        self, name: str, *, required: bool = False, excused: Mask | None = None
    ) -> NDArray[np.float64]:
        """Values in the unit that the name ends in; NaN where empty, or excused and unreadable.

        One of `other_headings` comes in MW, MWh or Hz if it has a unit of that kind.
        """
        if not self.has(name) and not required:
            return np.full(len(self), np.nan)
        values, measures = self._cells.figures(name, required, excused)
        if name in self.other_headings:
            if name in self.account.passed_over:
                self.mark_read(name, Message("tables.also"))
        elif (ending := split_name(name)[1]) and name in self.account.columns:
            self._note_conversion(name, [measure or ending for measure in measures])
        return values

    def _note_conversion(self, name: str, measures: list[str]) -> None:
        how, scale, offset = _origin(self.field(name)), self._cells.scale, self._cells.offset
        if spelt := dict.fromkeys(SPELT.get(measure.lower(), measure) for measure in measures):
            how = Message("tables.in_measures", origin=how, measures=all_of(spelt))
        if name in scale or name in offset:
            factor, addend = scale.get(name, 1), offset.get(name, 0)
            how = Message("tables.scaled", origin=how, scale=factor, offset=addend)
        self.account.columns[name] = how

    def times(
        self, name: str, *, required: bool = True, series: NDArray[Any] | None = None
    ) -> Times:
        """UTC epoch milliseconds; NO_TIME where empty.

        `series` groups the rows, by unit say, whose order resolves the repeated autumn hour.
        """
        if name == "time" and not self.has("time") and self.has("interval"):
            return self.interval_starts(series)
        times = self._times.times(name, required, series, self._cells.scale.get(name))
        self.account.zone = self._times.how_taken
        return times if name == "issued" else self._noted(Spans(times, times))[0]

    def loose_times(self, name: str) -> Times:
        """Of one of `other_headings`, for a guess at what it is."""
        aside = TimeColumns(self._cells, is_lenient=True)
        return aside.instants(aside.with_days(aside.stamps(name, required=False), name), name, None)

    def leave_out_unplaced(self) -> None:
        """From now on a repeated hour that is there only once is no error, and is `unplaced`."""
        self._times.is_lenient = True

    @property
    def unplaced(self) -> Mask:
        """Rows in the repeated hour whose pass is unknown. Their times are those of the first."""
        return self._times.unplaced

    def interval_starts(self, series: NDArray[Any] | None = None) -> Times:
        """The start of the one interval that each row stands for, from INTERVAL_COLUMNS."""
        return self._noted(interval_spans(self._times, series, longer_allowed=False))[0]

    def interval_spans(self, series: NDArray[Any] | None = None) -> tuple[Times, Times]:
        """Start and end, where an `end` column or a label may cover several intervals."""
        return self._noted(interval_spans(self._times, series, longer_allowed=True))

    def spans_or_days(self, series: NDArray[Any]) -> tuple[Times, Times]:
        """As `interval_spans`, where a table may also have one row for each day."""
        return self._noted(whole_days(self._times, series))

    def _noted(self, spans: Spans) -> tuple[Times, Times]:
        account, (start, end, step_ms, is_by_ends, may_last_ms) = self.account, spans
        account.guess = Guess(may_last_ms, is_by_ends) if may_last_ms else None
        account.zone = self._times.how_taken
        if (given := start != NO_TIME).any():
            account.span_ms = int(start.min(where=given, initial=MAX_TIME_MS)), int(end.max())
        if step_ms == DAY_MS:
            account.remark(Message("times.rows_last_a_day", remedy=Ask("step")))
        elif step_ms:
            account.remark(Message("times.rows_last", count=step_ms // 60_000, remedy=Ask("step")))
        if is_by_ends:
            account.remark(Message("times.stamped_at_ends"))
        return start, end

    def note_unplaced(self, start_ms: Times) -> None:
        if count := int(self.unplaced.sum()):
            hours = np.unique(start_ms[self.unplaced] // HOUR_MS * HOUR_MS).tolist()
            named = some_of(list(map(to_datetime, hours)))
            self.account.remark(Message("times.hour_only_once", hours=named, count=count))

    def elapsed_or_times(self, name: str) -> NDArray[np.float64]:
        """Seconds from the first row, out of timestamps, times of day or elapsed time."""
        seconds, first_ms = self._elapsed(name)
        return seconds * self._cells.scale.get(name, 1) if first_ms is None else seconds

    def first_time_ms(self, name: str) -> int | None:
        """The first row's instant; None if the recording has no date."""
        return self._elapsed(name)[1]

    def _elapsed(self, name: str) -> tuple[NDArray[np.float64], int | None]:
        elapsed = self._times.elapsed(name)
        self.account.zone = self._times.how_taken
        return elapsed

    def row_number(self, index: int) -> int:
        """As the user sees it in the file."""
        return int(self._fields.rows[index])


def _origin(field: Field) -> Message:
    if field.constant is not None:
        return Message("tables.given_as", value=field.constant)
    origin = Message("account.from", headings=repr(field.headings[0][:60]))
    more = len(field.headings) - 1
    return Message("words.and_more", names=origin, more=more) if more else origin
