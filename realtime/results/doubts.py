"""The flags that say a figure may be wrong although nothing is missing, and their likely causes."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from connectors.words import Message, Words, some_of
from realtime.results.columns import Row
from realtime.results.reader import parse_rows


class Doubt(NamedTuple):
    title: Words  # For a status column.
    cause: Words


DOUBTS = {
    flag: Doubt(Message(f"results.doubt.{flag}"), Message(f"results.doubt.{flag}.cause"))
    for flag in (
        "n_as_fraction",
        "setpoint_off_band",
        "signal_frozen",
        "streams_disagree",
        "state_doubtful",
        "schedule_doubtful",
    )
}


def doubted_units(
    content: bytes, is_accepted: Callable[[Row], bool] = lambda _: False
) -> dict[str, list[str]]:
    """By flag, the units that have it in these lines of an interval file."""
    # Each flag has a `_`, and one search for that is far quicker than one for each word.
    found, endings = {}, b"".join(re.findall(rb"_[^\n]*", content))
    for flag in DOUBTS:
        if (word := flag.encode())[flag.index("_") :] in endings:
            rows = parse_rows(line for line in content.splitlines() if word in line)
            found[flag] = [
                u
                for u, row in rows.items()
                if flag in row["flags"].split() and not is_accepted(row)
            ]
    return {flag: units for flag, units in found.items() if units}


class DoubtTally:
    """How many results of each unit have each flag."""

    def __init__(self) -> None:
        self._counts: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, units_by_flag: Mapping[str, Mapping[str, int] | list[str]]) -> None:
        for flag, units in units_by_flag.items():
            self._counts[flag].update(units)

    def warnings(self) -> Iterator[Words]:
        for flag, doubt in DOUBTS.items():
            if counts := +self._counts[flag]:
                whose = {"count": counts.total(), "units": some_of(sorted(counts))}
                yield Message("results.may_be_wrong", **whose, flag=flag, cause=doubt.cause)
