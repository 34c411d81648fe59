"""The deadlines of the reserve procedures."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

from connectors.model.working_days import WorkingDays
from reserves.products import MOLDOVA, ROMANIA, Procedure

_DAYS_TO_SEND = 5
_DAYS_TO_RETURN = 3


@dataclass(frozen=True)
class Deadlines:
    sent_by: date
    returned_by: date | None  # Moldova's procedure sets none.


def month_end(month: date) -> date:
    return (month.replace(day=1) + timedelta(days=31)).replace(day=1) - timedelta(days=1)


def annex_deadlines(
    procedure: Procedure, month: date, received: date | None = None, days_off: Collection[date] = ()
) -> Deadlines:
    """TEL-11.05 8.2.5 and PO-06/54 5.5. With no date of receipt, the TSO's last day stands in."""
    working = WorkingDays(procedure.country, days_off)
    sent_by = working.after(month_end(month), _DAYS_TO_SEND)
    if procedure is not ROMANIA:
        return Deadlines(sent_by, None)
    return Deadlines(sent_by, working.after(received or sent_by, _DAYS_TO_RETURN))


def recording_deadline(delivery_day: date, days_off: Collection[date] = ()) -> date:
    """PO-06/54 5.4.2: the first working day after the delivery day."""
    return WorkingDays(MOLDOVA.country, days_off).after(delivery_day, 1)
