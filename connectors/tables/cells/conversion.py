"""Fields as names, as figures in our units of measure, and as flags."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.model.arrow_columns import strings, take
from connectors.model.limits import unit_name_fault
from connectors.model.spelling import Spellings
from connectors.tables.arrays import TEXT, Mask, distinct, first, last_bytes
from connectors.tables.cells.numbers import NumberReader
from connectors.tables.formats.grid import Grid
from connectors.tables.layout.fields import EMPTY_CELL, Field, Fields
from connectors.tables.layout.headings import Wanted
from connectors.tables.layout.measure_columns import measures_in_title
from connectors.tables.measures import base_measure, conversion, split_cell, split_name
from connectors.tables.vocabulary import FACTOR, UNKNOWN_FLAG, flag_of
from connectors.tables.writing.csv_text import unshield
from connectors.words import Ask, Message


class Cells:
    def __init__(self, grid: Grid, fields: Fields, wanted: Wanted) -> None:
        self.grid, self.fields, self.wanted = grid, fields, wanted
        self.scale = wanted.by_name(wanted.options.scale, fields.others, fields.by_name)
        self.offset = wanted.by_name(wanted.options.offset, fields.others, fields.by_name)
        small = [
            field.values
            for name, field in fields.by_name.items()
            if (ending := split_name(name)[1]) in ("hz", "pct") and not self.is_scaled(name)
            if all(m is None or conversion(m, ending) == 1 for m in field.measures())
        ]
        self._numbers = NumberReader(grid, wanted.options.decimal, small)

    def is_scaled(self, name: str) -> bool:
        by_tag = self.fields.by_name[name].linear if name in self.fields else None
        is_by_tag = by_tag is not None and bool((by_tag != (1, 0)).any())
        return name in self.scale or name in self.offset or is_by_tag

    def names(self, name: str, required: bool) -> tuple[list[str], list[str], NDArray[np.int32]]:
        """The distinct names as they are written and as they go by, and each row's index."""
        texts, codes = self.fields.text(name, required)
        if self.grid.format != "parquet":
            texts = [unshield(text).replace("\N{NO-BREAK SPACE}", " ") for text in texts]
        for code, text in enumerate(texts):
            failed = text.startswith("#") and text.endswith(("!", "?", "N/A", "UNCALCULATED"))
            fault = Message("tables.failed_formula", text=text) if failed else unit_name_fault(text)
            if fault and (text or required):
                raise self.fields.error(first(codes == code), name, fault)
        options = self.wanted.options
        aliased = map(Spellings(options.aliases).peek, texts)
        return texts, list(map(options.reading.spellings.of, aliased)), codes

    def plain_numbers(self, name: str, required: bool) -> NDArray[np.float64]:
        """As they are written."""
        with self.fields.reading(name):
            return self._numbers.read(self.fields.get(name, required).values, False, None)

    def figures(
        self, name: str, required: bool, excused: Mask | None
    ) -> tuple[NDArray[np.float64], list[str | None]]:
        """Converted and scaled, and the measures that they were written in."""
        field = self.fields.get(name, required)
        cells, measures, measure = _apart_from_measures(field)
        with self.fields.reading(name):
            written = self._numbers.read(cells, split_name(name)[1] == "pct", excused)
        if required:
            self.fields.refuse(np.isnan(written), name, EMPTY_CELL)
        in_use = np.unique(measure[~np.isnan(written)]) if len(measures) > 1 else [0]
        factors = np.ones(len(measures))
        for code in in_use:
            row = first(measure == code) if len(cells) and measures[code] != measures[0] else None
            factors[code] = self._factor(name, measures[code], row)
        factor = factors[measure] if len(factors) > 1 else factors[0]
        with np.errstate(over="ignore", invalid="ignore"):
            values: NDArray[np.float64] = written * factor
            if field.linear is not None:
                converted = (factor != 1) & (np.abs(field.linear[:, 0]) == factor)
                self.fields.refuse(converted, name, Message("tables.tag_converted"))
                values = values * field.linear[:, 0] + field.linear[:, 1]
            if name in self.scale or name in self.offset:
                values = values * self.scale.get(name, 1) + self.offset.get(name, 0)
        self.fields.refuse(np.isinf(values), name, Message("tables.too_large"))
        return values, [measures[code] for code in in_use]

    def _factor(self, name: str, measure: str | None, row: int | None) -> float:
        """`row` has the measure, if it is not that of the heading."""
        field, ending = self.fields.get(name), split_name(name)[1]
        if measure is None:
            for titled in measures_in_title(self.grid):
                size = conversion(titled, ending) if ending else None
                if size and not self.is_scaled(name) and field.constant is None:
                    yes, no = Ask("scale", size, name), Ask("scale", 1, name)
                    problem = Message("tables.measure_in_title", measure=titled, yes=yes, no=no)
                    raise self.fields.error(None, name, problem)
            return 1
        if name in self.fields.others:
            ending = base_measure(measure) if base_measure(measure) != "s" else None
        factor = 1 if ending is None else conversion(measure, ending)
        if factor is None and name not in self.scale and field.linear is None:
            remedy = Ask("scale", FACTOR, name)
            problem = Message("tables.wrong_measure", measure=measure, name=name, remedy=remedy)
            raise self.fields.error(row, name, problem)
        if factor and factor != 1 and math.isclose(abs(self.scale.get(name, 1)), factor):
            problem = Message("tables.converted", measure=measure, given=Ask("scale", key=name))
            raise self.fields.error(row, name, problem)
        return factor or 1

    def flags(
        self, name: str, required: bool = False, excused: Mask | None = None
    ) -> NDArray[np.int8]:
        """1 or 0; -1 where empty, or excused and unreadable."""
        texts, codes = self.fields.text(name, required)
        flags = np.array([flag_of(text) for text in texts], np.int8)[codes]
        if self.is_scaled(name):  # A double point. Words take no offset.
            is_word = np.array([not any(map(str.isdigit, text)) for text in texts], np.bool_)[codes]
            numbers, _ = self.figures(
                name, False, is_word | (False if excused is None else excused)
            )
            by_number = np.where(np.isin(numbers, (0, 1)), numbers, UNKNOWN_FLAG)
            linear = self.fields.get(name).linear
            inverts = (1 if linear is None else linear[:, 0]) * self.scale.get(name, 1) < 0
            flags = np.where(
                is_word, np.where(inverts & (flags >= 0), 1 - flags, flags), by_number
            ).astype(np.int8)
        if excused is not None:
            flags[excused & (flags == UNKNOWN_FLAG)] = -1
        self.fields.refuse(flags == UNKNOWN_FLAG, name, Message("tables.not_a_flag"))
        return flags


def _apart_from_measures(field: Field) -> tuple[pa.Array, list[str | None], NDArray[Any]]:
    """The cells less any unit in them, the measures, and each row's. A cell's own goes first."""
    measures = field.measures()
    measure = np.zeros(len(field.values), np.int8) if field.source is None else field.source
    last = last_bytes(field.values) if field.values.type == TEXT else np.zeros(0, np.uint8)
    if not ((last >= ord("A")) | (last == ord("%"))).any():
        return field.values, measures, measure
    texts, codes = distinct(field.values)
    numbers, words = zip(*map(split_cell, texts.to_pylist()), strict=True)
    own = list(dict.fromkeys(filter(None, words)))
    in_cell = np.array([len(measures) + own.index(w) if w else -1 for w in words])[codes]
    return (
        take(strings(numbers, TEXT), codes),
        [*measures, *own],
        np.where(in_cell < 0, measure, in_cell),
    )
