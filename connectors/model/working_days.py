"""Counting a country's working days."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

import holidays


@dataclass(frozen=True)
class WorkingDays:
    """Monday to Friday, less public holidays and the days off that a government adds by decree."""

    country: str
    days_off: Collection[date] = ()

    def after(self, day: date, count: int) -> date:
        """The count-th working day after `day`, which itself is not counted."""
        public = holidays.country_holidays(self.country)
        while count:
            day += timedelta(days=1)
            if public.is_working_day(day) and day not in self.days_off:
                count -= 1
        return day
