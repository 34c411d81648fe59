"""What passes between the server and the process that does a month's work."""

from collections.abc import Mapping
from typing import NamedTuple

from agc.web.month.fields import FIELDS, Field
from connectors.words import Language, Words
from realtime.config import Config
from settlement.contest.parties import Parties

ORDER_FILE, ANSWER_FILE, UPLOADS = "order", "answer", "uploads"


class Order(NamedTuple):
    config: Config
    parties: Parties
    now_ms: int
    language: Language
    form: Mapping[str, str]
    files: Mapping[str, str]  # By field, the name under UPLOADS.


class Answer(NamedTuple):
    form: Mapping[str, str]  # With the period filled in, if none was asked for.
    status: int = 200
    error: Words = ""  # One with a remedy is said already, with the form's controls.
    asked: tuple[Field, ...] = ()  # The fields that the remedy names.
    headings: tuple[str, ...] = ()  # What the file offers for them.
    read: tuple[list[str], ...] = ()  # How each file was read, line by line.
    totals_html: str = ""
    findings_html: str = ""
    file: tuple[str, bytes] | None = None

    def fields(self, group: str) -> list[Field]:
        return [field for field in FIELDS.values() if field.group == group]
