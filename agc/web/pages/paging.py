"""One page of a long list of units."""

from typing import NamedTuple

PAGE_ROWS = 25


class Page(NamedTuple):
    number: int  # From 1.
    total: int  # Rows on all pages.

    @classmethod
    def nearest(cls, number: int, total: int) -> "Page":
        """The list can shrink under a page that is open."""
        return cls(max(min(number, cls(1, total).last), 1), total)

    @property
    def last(self) -> int:
        return -(-self.total // PAGE_ROWS)

    @property
    def rows(self) -> slice:
        return slice((self.number - 1) * PAGE_ROWS, min(self.number * PAGE_ROWS, self.total))
