"""Reading the files that a request names, with what the settings and the data folder remember."""

from dataclasses import replace
from pathlib import Path

from connectors.inputs.directions import PRICES
from connectors.inputs.prices import Prices, read_prices
from connectors.inputs.statements import Statement, read_statement
from connectors.storage.durable import sha256_of
from connectors.storage.store import Store
from connectors.tables.account import Account
from connectors.tables.typed_options import as_typed
from connectors.words import Joined, Message, sentences
from realtime.archive.spellings import folder_spellings
from realtime.config import Config
from settlement.month.provenance import Facts
from settlement.month.requests import ReportRequest


class RequestFiles:
    def __init__(self, store: Store, config: Config, request: ReportRequest) -> None:
        spellings, self._request = folder_spellings(store, config), request
        self._options = config.remembering(request.options, spellings).usually_in(config.timezone)
        self.units = list(dict.fromkeys(map(spellings.of, request.units)))
        self.accounts: list[Account] = []
        self._facts: Facts = []

    def statement(self, path: Path) -> Statement:
        # With a price table, the options that name a price are about that.
        elsewhere = (*PRICES, "price") if self._request.prices else ()
        columns = {name: h for name, h in self._options.columns.items() if name not in elsewhere}
        unit = self.units[0] if len(self.units) == 1 else self._options.unit
        statement = read_statement(path, replace(self._options, columns=columns, unit=unit))
        self._note(Message("month.fact.statement"), path, statement.account)
        return statement

    def prices(self) -> Prices | None:
        if not (path := self._request.prices):
            return None
        prices = read_prices(path, self._options)
        self._note(Message("month.fact.prices"), path, prices.account)
        return prices

    def finished(self) -> Facts:
        """Tells how they were read, and refuses an option that none had a use for."""
        self._options.refuse_unused(self.accounts)
        typed = sentences(*as_typed(self._options))
        return [*self._facts, *([(Message("month.fact.read_with"), typed)] if typed else [])]

    def _note(self, label: Message, path: Path, account: Account) -> None:
        self.accounts.append(account)
        self._request.on_read(account)
        self._facts.append((label, f"{path.name}, SHA-256 {sha256_of(path)}"))
        self._facts.append((Message("month.fact.read_as"), Joined(account.lines(), "\n")))
