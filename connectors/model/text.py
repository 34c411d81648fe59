"""Words that a workbook, a letter or a page may show in either language."""

from dataclasses import dataclass
from typing import Literal

Language = Literal["en", "ro"]


@dataclass(frozen=True)
class Text:
    en: str
    ro: str

    def of(self, language: Language) -> str:
        return self.ro if language == "ro" else self.en

    def filled(self, **values: object) -> "Text":
        return Text(self.en.format(**values), self.ro.format(**values))
