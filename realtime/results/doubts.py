"""The flags that say a figure may be wrong although nothing is missing, and their likely causes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from connectors.model.wording import counted, some_of
from realtime.results.reader import parse_rows


class Doubt(NamedTuple):
    title: str  # For a status column.
    cause: str


DOUBTS = {
    "n_as_fraction": Doubt(
        "N looks like a fraction",
        "N stayed within -1..1, which counts as nearly full downward power. It is probably sent "
        "as a fraction, or as a -1..1 signal, in place of 0-100 %.",
    ),
    "setpoint_off_band": Doubt(
        "Set-point far outside the band",
        "The set-point lay far outside the band for long. It is probably not in MW (kW?), or the "
        "schedule's NFa or reserves are wrong.",
    ),
    "streams_disagree": Doubt(
        "Two streams disagree",
        "Two streams of values disagree. Probably a sender's clock is wrong, two senders use one "
        "unit name, or an import contradicts the live signal.",
    ),
    "state_doubtful": Doubt(
        "State in doubt",
        "An in_regulation (UTR) was refused, of bad quality or contradicted, and values went on "
        "counting under the state before it. It was probably stamped in local time, or its tag "
        "has failed: see `agc quarantine`.",
    ),
    "schedule_doubtful": Doubt(
        "Schedule in doubt",
        "Two schedule rows disagree and it cannot be known which is newer, or a file may end in "
        "mid-row. Send the right row again with `issued` set to now. End a file with a line break.",
    ),
}


def doubted_units(content: bytes) -> dict[str, list[str]]:
    """By flag, the units that have it in these lines of an interval file."""
    found = {}
    for flag in DOUBTS:
        if (word := flag.encode()) in content:
            rows = parse_rows(line for line in content.splitlines() if word in line)
            found[flag] = [unit for unit, row in rows.items() if flag in row["flags"].split()]
    return {flag: units for flag, units in found.items() if units}


class DoubtTally:
    """How many results of each unit have each flag."""

    def __init__(self) -> None:
        self._counts: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, units_by_flag: Mapping[str, Mapping[str, int] | list[str]]) -> None:
        for flag, units in units_by_flag.items():
            self._counts[flag].update(units)

    def warnings(self) -> Iterator[str]:
        for flag, doubt in DOUBTS.items():
            if counts := +self._counts[flag]:
                whose = f"{counted(counts.total(), 'result')} of {some_of(sorted(counts))}"
                yield f"May be wrong: {whose}, flagged {flag}. {doubt.cause}"
