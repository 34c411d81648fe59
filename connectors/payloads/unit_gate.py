"""Which unit names are let in, and what each goes by."""

from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model import limits
from connectors.model.spelling import Spellings, did_you_mean
from connectors.payloads.refusals import RefusalError
from connectors.words import Message

_MAX_HINTED = 200  # Known units. With more, a flood of strange names would slow the intake.


class UnitGate:
    """Decides which unit names are let in. A name once admitted stays so."""

    def __init__(
        self, known: Collection[str], max_units: int, spellings: Spellings | None = None
    ) -> None:
        self.spellings = spellings or Spellings(known=known)
        self._renamed: dict[str, str] = {}
        self._known = frozenset(known)
        self._max_units = max_units
        self.admitted: set[str] = set(known)
        self._hint = lru_cache(1000)(
            lambda name: did_you_mean(name, known) if len(known) <= _MAX_HINTED else ""
        )

    def check(self, name: str) -> None:
        if fault := limits.unit_name_fault(name):
            raise RefusalError("bad_unit", fault)
        if self._known and name not in self._known:
            detail = Message("payloads.unknown_unit", unit=name, hint=self._hint(name))
            raise RefusalError("unknown_unit", detail)

    def favour(self, names: Iterable[str]) -> None:
        """Admit scheduled units whatever the count."""
        self.admitted.update(name for name in names if not self._known or name in self._known)

    def admit(self, name: str) -> str:
        """Returns the name that the unit goes by."""
        if name in self.admitted:
            return name
        if name in self._renamed:
            return self._renamed[name]
        self.check(own := self.spellings.peek(name))
        if own not in self.admitted and len(self.admitted) >= self._max_units:
            detail = Message("payloads.too_many_units", unit=name[:200], most=self._max_units)
            raise RefusalError("too_many_units", detail)
        self.admitted.add(own := self.spellings.of(name))
        if own != name and len(self._renamed) < self._max_units:
            self._renamed[name] = own
        return own

    def own_name(self, name: str) -> str:
        """As far as it is known, without admitting it."""
        return self._renamed.get(name, name)

    def knows(self, name: str) -> bool:
        return self.own_name(name) in self.admitted

    def strangers(self, names: Sequence[Any]) -> NDArray[np.bool_]:
        return np.array([n not in self.admitted and n not in self._renamed for n in names])

    def roster(self, names: Sequence[str]) -> str:
        """Admitted names as the units go by them, a line each."""
        return "\n".join([self._renamed.get(n, n) for n in names] if self._renamed else names)
