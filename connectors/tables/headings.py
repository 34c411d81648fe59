"""Which heading is which of the wanted columns, and which row is the header."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import TypeVar

from connectors.model.errors import InputError
from connectors.tables.dates import looks_like_date
from connectors.tables.measures import conversion, split_heading, split_name
from connectors.tables.options import CELLS, CONSTANT_MARK, Column, ReadOptions
from connectors.tables.vocabulary import ALIASES, TIME_COLUMNS, word_key

T = TypeVar("T")

KEY_COLUMNS = ("unit", *TIME_COLUMNS)
# How well a heading fits a column, best first.
_CHOSEN, _OWN_NAME, _ALIAS, _ODD_MEASURE = range(4)
_MAX_HEADING_LENGTH = 200
_INTERVAL_HEADING = re.compile(r"(?:int|interval|i|id|q|qh)?(\d{1,3})")
_CLOCK_HEADING = re.compile(r"\d\d?:\d\d(:\d\d)?(\s*[-–]\s*\d\d?:\d\d(:\d\d)?)?")
_SHORTEST_DAY = 92


class Wanted:
    """The columns that a caller asks for, with the options that concern them."""

    def __init__(self, columns: Sequence[Column], options: ReadOptions) -> None:
        self.options = options
        self.columns = {column.name: column for column in columns}
        if "time" in self.columns or "start" in self.columns:
            for name in ("day", "interval"):
                self.columns.setdefault(name, Column(name, required=False))
        self._spellings = self._known_spellings()
        chosen = self.by_name(options.columns)
        self.constants = {
            n: h[1:].strip() for n, h in chosen.items() if h.startswith(CONSTANT_MARK)
        }
        self.chosen = {name: h for name, h in chosen.items() if name not in self.constants}
        self._chosen_keys = {word_key(heading): name for name, heading in self.chosen.items()}

    def _known_spellings(self) -> dict[str, str]:
        columns = self.columns.values()
        # Later entries win: what the caller says goes before the common vocabulary.
        spellings = [(alias, c.name) for c in columns for alias in ALIASES.get(c.name, ())]
        spellings += [(split_name(c.name)[0], c.name) for c in reversed(columns)]
        spellings += [(alias, c.name) for c in columns for alias in c.aliases]
        spellings += [(c.name, c.name) for c in columns]
        return {word_key(spelling): name for spelling, name in spellings if word_key(spelling)}

    def by_name(
        self,
        option: Mapping[str, T],
        headings: Sequence[str] = (),
        present: Collection[str] | None = None,
    ) -> dict[str, T]:
        """The part of an option that is about this table, under our names or these headings."""
        names = {word_key(heading): heading for heading in headings} | self._spellings
        known = {given: names[word_key(given)] for given in option if word_key(given) in names}
        known = {given: name for given, name in known.items() if present is None or name in present}
        self.options.used.update(known)
        return {name: option[given] for given, name in known.items()}

    def name_of(self, heading: str) -> str | None:
        fit = self._fit(heading)
        return fit[1] if fit else None

    def _fit(self, heading: str) -> tuple[int, str] | None:
        if not heading or len(heading) > _MAX_HEADING_LENGTH:
            return None
        base, measure = split_heading(heading)
        whole, stem = word_key(heading), word_key(base)
        if name := self._chosen_keys.get(whole):
            return _CHOSEN, name
        if name := self._chosen_keys.get(stem):
            return _CHOSEN, name
        if name := self._spellings.get(whole):
            return _OWN_NAME if whole == word_key(name) else _ALIAS, name
        # The heading as well as the name may carry the unit: `nf_mw [MW]`.
        if name := self._spellings.get(stem):
            ending = split_name(name)[1]
            odd = measure and ending and conversion(measure, ending) is None
            return _ODD_MEASURE if odd else _ALIAS, name
        return None

    def bind(self, place: str, header: Sequence[str]) -> dict[str, int]:
        """The position in the header of each column that is there."""
        fits: dict[str, list[tuple[int, int]]] = {}
        for index, heading in enumerate(header):
            if (fit := self._fit(heading)) and fit[1] not in self.constants:
                exact = heading.casefold() == self.chosen.get(fit[1], "").casefold()
                fits.setdefault(fit[1], []).append((fit[0] - exact, index))
        bound = {}
        for name, candidates in fits.items():
            (rank, index), *others = sorted(candidates)
            # Two spellings of one figure may disagree. A time written twice is harmless.
            if others and (others[0][0] == rank or self._rivals(name, rank, others[0][0])):
                raise InputError(
                    f"{place}: {header[index]!r} and {header[others[0][1]]!r} could each be "
                    f"{name}. Remove one, or choose with --column {name}=HEADING"
                )
            bound[name] = index
        self._check_chosen(place, header, {n: min(c)[0] for n, c in fits.items()})
        return bound

    @staticmethod
    def _rivals(name: str, rank: int, other_rank: int) -> bool:
        return (rank, other_rank) == (_OWN_NAME, _ALIAS) and split_name(name)[1] is not None

    def _check_chosen(self, place: str, header: Sequence[str], ranks: dict[str, int]) -> None:
        for name, heading in self.chosen.items():
            if ranks.get(name, _ALIAS) <= _CHOSEN or word_key(heading) == CELLS:
                continue
            # A column that several files share may have been renamed for another of them.
            if name not in KEY_COLUMNS and not (name in ranks and self.columns[name].required):
                raise InputError(
                    f"{place}: --column '{name}={heading}', but there is no such heading. "
                    f"{list_headings(header)}"
                )

    def cells_name(self) -> str | None:
        """The column that the user says the body of a wide layout holds."""
        names = [name for name, heading in self.chosen.items() if word_key(heading) == CELLS]
        if len(names) > 1:
            raise InputError(f"--column: the cells cannot be both {names[0]} and {names[1]}")
        return names[0] if names else None

    def unit_and_name(self, heading: str) -> tuple[str, str] | None:
        """The two parts of a heading such as `U1 NF [MW]`, `U1.N` or `PfRS U1`."""
        base = split_heading(heading)[0] if len(heading) <= _MAX_HEADING_LENGTH else ""
        cuts = [
            (base[: cut.start()], base[cut.end() :]) for cut in re.finditer(r"[\s._:/-]+", base)
        ]
        for unit, quantity in (*cuts, *((right, left) for left, right in reversed(cuts))):
            name = self._chosen_keys.get(word_key(quantity)) or self._spellings.get(
                word_key(quantity)
            )
            if unit and name and name not in KEY_COLUMNS:
                return unit, name
        return None

    def find_header(self, rows: Sequence[Sequence[str]]) -> tuple[int, int]:
        """How many columns the likeliest row names, and where it is."""
        ranked = [(*self._score(row), -at) for at, row in enumerate(rows)]
        if not ranked:
            return 0, 0
        score, _, at = max(ranked)
        if not score:
            widths = [sum(map(bool, row)) for row in rows]
            return 0, widths.index(max(widths))
        return score, -at

    def _score(self, row: Sequence[str]) -> tuple[int, bool]:
        cells = [cell.strip() for cell in row if cell.strip()]
        names = {self.name_of(cell) for cell in cells if not cell[0].isdigit()} - {None}
        names |= {self._chosen_keys.get(word_key(cell)) for cell in cells if self.chosen} - {None}
        score = len(names)
        if "day" in self.columns and cells:
            days = sum(map(looks_like_date, cells))
            # Unlike a row of data, a header of days has no figure or time in it.
            only_days = days and all(looks_like_date(c) or not c[0].isdigit() for c in cells)
            beside_key = not row[0].strip() or names & set(TIME_COLUMNS) - {"day"}
            if interval_columns(row) or (only_days and (days > 1 or beside_key) and len(row) > 1):
                score += 2 if names or days > 1 or not days else 1
            elif names & set(TIME_COLUMNS) and "unit" in self.columns:
                score += any(self.name_of(c) is None and self.unit_and_name(c) for c in cells)
        return score, bool(cells) and not cells[0].startswith("#")


def interval_columns(header: Sequence[str]) -> dict[int, str]:
    """In the header of a day per row: the interval number or the clock time of each position."""
    if len(header) < _SHORTEST_DAY:
        return {}
    clocks = {at: text for at, text in enumerate(header) if _CLOCK_HEADING.fullmatch(text.strip())}
    if len(clocks) >= _SHORTEST_DAY:
        return clocks
    found = (_INTERVAL_HEADING.fullmatch(word_key(split_heading(text)[0])) for text in header)
    numbers = {at: int(match[1]) for at, match in enumerate(found) if match}
    if len(numbers) < _SHORTEST_DAY or list(numbers.values()) != list(range(1, len(numbers) + 1)):
        return {}
    # The four more intervals of the autumn's long day often stand under no heading.
    at = max(numbers) + 1
    while len(numbers) < 100 and at < len(header) and not header[at]:
        numbers[at] = len(numbers) + 1
        at += 1
    return {at: str(number) for at, number in numbers.items()}


def list_headings(header: Sequence[str]) -> str:
    named = [repr(heading[:40]) for heading in header if heading]
    return f"The headings are {', '.join(named[:12])}{', ...' if len(named) > 12 else ''}"
