"""How a ledger's acceptances are shown: beside each figure, as a table, and in a sentence."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from connectors.tables.writing.listing import Listing
from connectors.words import Joined, Message, Words, some_of
from realtime.results.acceptances import can_be_accepted, vouched_for
from settlement.month.columns import figures, labels
from settlement.month.ledger import Ledger

_STANDINGS = [Message("accept.lapsed"), Message("accept.holds")]
_MOST_TOLD = 3


def _described(ledger: Ledger, numbers: NDArray[np.int32]) -> list[Words]:
    """Each acceptance that holds among these of `ledger.accepted`, once."""
    return [ledger.acceptances[n].described for n in np.unique(numbers[numbers > 0]).tolist()]


def accepted_column(ledger: Ledger, numbers: NDArray[np.int32]) -> Listing:
    """For a table's end. There is none unless one of its rows is accepted."""
    if not (texts := _described(ledger, numbers)):
        return []
    codes = np.searchsorted(np.unique(numbers[numbers > 0]), numbers, side="right")
    return [labels("accepted", ["", *texts], codes)]


def accepted_runs(ledger: Ledger) -> Listing:
    """A row for each run of a unit's intervals under one acceptance, lapsed ones too."""
    unit, first, stop = ledger.runs(ledger.accepted)
    numbers = ledger.accepted[unit, first]
    made = [ledger.acceptances[abs(number)] for number in numbers.tolist()]
    return [
        labels("unit", ledger.units, unit),
        labels("start", ledger.edges, first, "from"),
        labels("end", ledger.edges, stop),
        figures("intervals", stop - first),
        labels("status", _STANDINGS, (numbers > 0).astype(np.intp)),
        labels("accepted", [acceptance.described for acceptance in made]),
    ]


def accepted_within(ledger: Ledger, unit: int, intervals: NDArray[np.intp]) -> Iterator[Words]:
    """For a finding: what was accepted, by whom and why."""
    numbers, (names, codes) = ledger.accepted[unit, intervals], ledger.texts["flags"]
    for number in np.unique(numbers[numbers > 0]).tolist():
        own = codes[unit, intervals[numbers == number]]
        if flags := Joined(vouched_for(names[code] for code in own)):
            acceptance = ledger.acceptances[number].described
            yield Message("accept.in_finding", count=len(own), flags=flags, acceptance=acceptance)


def accepted_summary(ledger: Ledger) -> Iterator[Words]:
    if told := _described(ledger, ledger.accepted):
        more = len(told) - _MOST_TOLD
        which = Joined(told[:_MOST_TOLD], "; ")
        count = int((ledger.accepted > 0).sum())
        yield Message(
            "accept.in_period",
            count=count,
            which=Message("words.and_more", names=which, more=more) if more > 0 else which,
        )
    yield from lapses(ledger, still_flagged=False)


def lapses(ledger: Ledger, *, still_flagged: bool) -> Iterator[Words]:
    """A figure that was mended since needs no one, so only one that is still flagged warns."""
    flags, codes = ledger.texts["flags"]
    lapsed = ledger.accepted < 0
    is_flagged = np.array(list(map(can_be_accepted, flags)))[codes[lapsed]]
    if len(numbers := -ledger.accepted[lapsed][is_flagged == still_flagged]):
        said = "accept.lapsed_flagged" if still_flagged else "accept.lapsed_in_period"
        yield Message(said, count=len(numbers), numbers=some_of(np.unique(numbers).tolist()))
