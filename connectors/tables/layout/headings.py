"""Which heading is which of the wanted columns."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import TypeVar

from connectors.model.quality import sense_of
from connectors.model.spelling import word_key
from connectors.tables.columns import Column
from connectors.tables.measures import conversion, currency_in, split_heading, split_name
from connectors.tables.options import CELLS, CONSTANT_MARK, ReadOptions
from connectors.tables.vocabulary import ALIASES, KEY_COLUMNS
from connectors.words import HEADING, Ask, InputError, Joined, Message, Words, all_of

T = TypeVar("T")

# How well a heading fits a column, best first.
_CHOSEN, _OWN_NAME, _ALIAS, _DESCRIBED, _ODD_MEASURE = range(5)
_MAX_HEADING_LENGTH = 200
_INTERVAL_HEADING = re.compile(r"(?:int|interval|i|id|q|qh|h|ora)?(\d{1,3})")
_CLOCK_HEADING = re.compile(r"\d\d?:\d\d(:\d\d)?(\s*[-–]\s*\d\d?:\d\d(:\d\d)?)?")
_SHORTEST_DAY = 92
_POSITION = re.compile(r"[1-9][0-9]{0,3}")
# A sign that belongs to a name, as in `aFRR+ [MWh]`, and not a dash between two words.
_SIGN = re.compile(
    r"(?<=\w)[-+−](?=[\s_]|$|[\[(])|(?<=[\s(_])[-+−](?=\s*(?:$|[\[()]))|^[-+−](?=\w)"
)


def heading_key(text: str) -> str:
    """As `word_key`, but `aFRR+` and `aFRR-` stay apart."""
    signs = ["plus" if sign == "+" else "minus" for sign in _SIGN.findall(text)]
    return word_key(text) + "".join(signs)


class Wanted:
    """The columns that a caller asks for, with the options that concern them."""

    def __init__(self, columns: Sequence[Column], options: ReadOptions) -> None:
        self.options = options
        self.used: set[str] = set()  # The names in the options that the table has a use for.
        self.columns = {column.name: column for column in columns}
        self.has_times = "time" in self.columns or "start" in self.columns
        if self.has_times:
            helpers = ["day", "interval", "zone", *(["end_day"] if "end" in self.columns else [])]
            for name in helpers + (["tag", "value"] if "unit" in self.columns else []):
                self.columns.setdefault(name, Column(name, required=False))
        self._spellings = self._known_spellings()
        chosen = self.by_name(options.columns)
        self.constants = {
            n: h[1:].strip() for n, h in chosen.items() if h.startswith(CONSTANT_MARK)
        }
        self.chosen = {name: h for name, h in chosen.items() if name not in self.constants}
        self._chosen_keys = {heading_key(heading): name for name, heading in self.chosen.items()}
        self.positions = {n: int(h) - 1 for n, h in self.chosen.items() if _POSITION.fullmatch(h)}
        self._ignored = set(map(heading_key, options.ignore))

    def ignores(self, heading: str, at: int = -1) -> bool:
        keys = heading_key(heading), heading_key(split_heading(heading)[0]), str(at + 1)
        return bool(self._ignored) and not self._ignored.isdisjoint(keys)

    def _known_spellings(self) -> dict[str, str]:
        columns = self.columns.values()
        # Later entries win: what the caller says goes before the common vocabulary.
        spellings = [(alias, c.name) for c in columns for alias in ALIASES.get(c.name, ())]
        spellings += [(split_name(c.name)[0], c.name) for c in reversed(columns)]
        spellings += [(alias, c.name) for c in columns for alias in c.aliases]
        spellings += [(c.name, c.name) for c in columns]
        keys = {word_key(spelling): name for spelling, name in spellings if word_key(spelling)}
        if "zone" in self.columns:
            del keys["zone"]  # On its own it is more likely a bidding zone.
        return keys

    def by_name(
        self,
        option: Mapping[str, T],
        headings: Sequence[str] = (),
        present: Collection[str] | None = None,
    ) -> dict[str, T]:
        """The part of an option that is about this table, under our names or these headings."""
        names = {word_key(heading): heading for heading in [*headings, *self.columns]}
        names |= self._spellings
        known = {given: names[word_key(given)] for given in option if word_key(given) in names}
        known = {given: name for given, name in known.items() if present is None or name in present}
        self.used.update(known)
        return {name: option[given] for given, name in known.items()}

    def name_of(self, heading: str) -> str | None:
        fit = self._fit(heading)
        return fit[1] if fit else None

    def _fit(self, heading: str) -> tuple[int, str] | None:
        if not heading or len(heading) > _MAX_HEADING_LENGTH or self.ignores(heading):
            return None
        base, measure = split_heading(heading)
        whole, stem = heading_key(heading), heading_key(base)
        if name := self._chosen_keys.get(whole) or self._chosen_keys.get(stem):
            return _CHOSEN, name
        if name := self._spellings.get(whole):
            return _OWN_NAME if whole == word_key(name) else _ALIAS, name
        described = (c.name for c in self.columns.values() if c.fits and c.fits(heading))
        if (currency_in(measure) or stem not in self._spellings) and (
            name := next(described, None)
        ):
            return _DESCRIBED, name
        # The heading as well as the name may carry the unit: `nf_mw [MW]`.
        if name := self._spellings.get(stem):
            ending = split_name(name)[1]
            odd = measure and ending and conversion(measure, ending) is None
            return _ODD_MEASURE if odd else _ALIAS, name
        return None

    def bind(self, place: Words, header: Sequence[str]) -> dict[str, int]:
        """The position in the header of each column that is there."""
        fits: dict[str, list[tuple[int, int]]] = {}
        placed = self._placed(place, header)
        for index, heading in enumerate(header):
            if index in placed:
                fits[placed[index]] = [(_CHOSEN - 1, index)]
            elif (fit := self._fit(heading)) and not self.ignores(heading, index):
                exact = heading.casefold() == self.chosen.get(fit[1], "").casefold()
                if fit[1] not in (*self.constants, *placed.values()):
                    fits.setdefault(fit[1], []).append((fit[0] - exact, index))
        figures = [min(found)[1] for name, found in fits.items() if name not in KEY_COLUMNS]
        bound = {}
        for name, candidates in fits.items():
            (rank, index), *others = sorted(candidates)
            tied = [at for other_rank, at in candidates if other_rank == rank]
            on_left = [at for at in tied if at < min(figures, default=0)]
            # Series side by side each have their own time, on their left.
            if name in ("time", "day") and on_left and len({header[at] for at in tied}) < len(tied):
                index, others = on_left[-1], []
            # Two spellings of one figure may disagree. A time written twice is harmless.
            rival_ranks = (rank, _ALIAS) if rank == _OWN_NAME and split_name(name)[1] else (rank,)
            if others and others[0][0] in rival_ranks:
                if rank == _DESCRIBED or (name in ("tag", "value") and name not in self.chosen):
                    continue
                problem = Message(
                    "tables.rival_headings",
                    headings=all_of([repr(header[index]), repr(header[others[0][1]])]),
                    name=name,
                    remedy=ask_heading(name, header),
                    position=Ask("columns", index + 1, name),
                )
                raise InputError(problem, place)
            bound[name] = index
        if "tag" not in bound or "in_regulation" in self.columns:  # A tag may be what is named.
            self._check_chosen(place, header, {n: min(c)[0] for n, c in fits.items()})
        return bound

    def _placed(self, place: Words, header: Sequence[str]) -> dict[int, str]:
        """The columns chosen by position. A number that is a heading means that heading."""
        placed = {at: n for n, at in self.positions.items() if self.chosen[n] not in header}
        for at, name in placed.items():
            if at >= len(header) and name not in KEY_COLUMNS:
                given = Ask("columns", at + 1, name)
                raise InputError(Message("tables.fewer_columns", given=given), place)
        if any(name not in KEY_COLUMNS for name in placed.values()):
            return placed
        # A file read beside it may have a heading for a column that all files share.
        named, last = list(map(self.name_of, header)), len(header) - 1
        return {at: n for at, n in placed.items() if n not in named or named[min(at, last)] == n}

    def _check_chosen(self, place: Words, header: Sequence[str], ranks: dict[str, int]) -> None:
        for name, heading in self.chosen.items():
            if ranks.get(name, _ALIAS) <= _CHOSEN or word_key(heading) == CELLS:
                continue
            # A column that several files share may have been renamed for another of them.
            if name not in KEY_COLUMNS and not (name in ranks and self.columns[name].required):
                given = replace(ask_heading(name, header), value=heading)
                problem = Message("tables.no_such_heading", given=given, headings=listed(header))
                raise InputError(problem, place)

    def is_chosen(self, heading: str) -> bool:
        return heading_key(heading) in self._chosen_keys

    def resembled(self, heading: str, names: Collection[str]) -> str | None:
        """Which of these columns the heading has among its words, or nearly spells."""
        words = heading_words(split_heading(heading[:_MAX_HEADING_LENGTH])[0])
        runs = {"".join(words[a:b]) for b in range(len(words) + 1) for a in range(max(b - 5, 0), b)}
        spellings = {key: n for key, n in self._spellings.items() if n in names and len(key) > 2}
        near = get_close_matches("".join(words), [k for k in spellings if len(k) > 4], 1, 0.85)
        return next((spellings[key] for key in (*sorted(runs), *near) if key in spellings), None)

    def cells_name(self) -> str | None:
        """The column that the user says the body of a wide layout holds."""
        names = [name for name, heading in self.chosen.items() if word_key(heading) == CELLS]
        if len(names) > 1:
            raise InputError(Message("tables.cells_twice", names=all_of(names[:2])), Ask("columns"))
        return names[0] if names else None

    def unit_and_name(self, heading: str) -> tuple[str, str] | None:
        """The two parts of a heading such as `U1 NF [MW]`, `U1.N` or `PfRS U1`."""
        base = split_heading(heading)[0] if len(heading) <= _MAX_HEADING_LENGTH else ""
        cuts = [
            (base[: cut.start()], base[cut.end() :]) for cut in re.finditer(r"[\s._:/-]+", base)
        ]
        for unit, quantity in (*cuts, *((right, left) for left, right in reversed(cuts))):
            key = heading_key(quantity)
            name = self._chosen_keys.get(key) or self._spellings.get(key)
            if not name and "quality" in self.columns and sense_of(key) not in (None, "vague"):
                name = "quality"
            if unit and name and name not in (*KEY_COLUMNS, "value"):
                return unit, name
        return None


def heading_words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)
    return list(filter(None, map(word_key, re.split(r"[\W_]+", spaced))))


def interval_columns(header: Sequence[str], wanted: Wanted) -> dict[int, str]:
    """In the header of a day per row: the interval number or the clock time of each position."""
    shortest = _SHORTEST_DAY // 4 if "start" in wanted.columns else _SHORTEST_DAY
    if len(header) < shortest:
        return {}
    clocks = {at: text for at, text in enumerate(header) if _CLOCK_HEADING.fullmatch(text.strip())}
    if len(clocks) >= shortest:
        return clocks
    found = (_INTERVAL_HEADING.fullmatch(word_key(split_heading(text)[0])) for text in header)
    numbers = {at: int(match[1]) for at, match in enumerate(found) if match}
    if len(numbers) < shortest or list(numbers.values()) != list(range(1, len(numbers) + 1)):
        return {}
    # The four more intervals of the autumn's long day often stand under no heading.
    at = max(numbers) + 1
    while _SHORTEST_DAY <= len(numbers) < 100 and at < len(header) and not header[at]:
        numbers[at] = len(numbers) + 1
        at += 1
    return {at: str(number) for at, number in numbers.items()}


def listed(header: Sequence[str]) -> Joined:
    named = [repr(heading[:40]) for heading in header if heading]
    return Joined([*named[:12], "..." if len(named) > 12 else None])


def ask_heading(name: str, header: Sequence[str]) -> Ask:
    return Ask("columns", HEADING, name, among=tuple(dict.fromkeys(filter(None, header))))
