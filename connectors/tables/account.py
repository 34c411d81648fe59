"""How a table was read, in a few lines: the net under the misreadings that we have not met."""

from dataclasses import dataclass, field

from connectors.model.market_time import format_utc
from connectors.model.wording import counted, some_of


@dataclass
class Account:
    """Filled in as the table's columns are asked for."""

    place: str
    rows: int = 0
    units: list[str] = field(default_factory=list)
    span_ms: tuple[int, int] | None = None
    zone: str = ""  # And how the times were taken.
    columns: dict[str, str] = field(default_factory=dict)  # Our name -> its heading and measure.
    passed_over: list[str] = field(default_factory=list)  # Headings.
    put_to_use: dict[str, list[str]] = field(default_factory=dict)  # Our name -> more headings.
    remarks: list[str] = field(default_factory=list)

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def text(self) -> str:
        facts = [counted(self.rows, "row")]
        if self.units:
            facts.append(f"{counted(len(self.units), 'unit')} ({some_of(self.units)})")
        if self.span_ms:
            facts.append(" to ".join(map(format_utc, self.span_ms)))
        lines = [f"Read {self.place}: {', '.join(filter(None, [*facts, self.zone]))}."]
        columns = dict(self.columns)
        for name, headings in self.put_to_use.items():
            lead = f"{columns[name]} and" if name in columns else "from"
            columns[name] = f"{lead} {some_of(headings)}"
        if columns:
            lines.append(f"  {'; '.join(f'{name} {how}' for name, how in columns.items())}.")
        passed = [f"Passed over: {some_of([repr(h[:40]) for h in self.passed_over])}."]
        if rest := [*(passed if self.passed_over else ()), *self.remarks]:
            lines.append(f"  {' '.join(rest)}")
        return "\n".join(lines)
