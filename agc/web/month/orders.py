"""What passes between the server and the process that does a month's work."""

from collections.abc import Mapping
from typing import NamedTuple

from connectors.model.text import Language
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
    error: str = ""
    read: tuple[str, ...] = ()  # How each file was read.
    totals_html: str = ""
    findings_html: str = ""
    file: tuple[str, bytes] | None = None
