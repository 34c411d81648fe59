"""The JSON file beside each result, which vouches for it."""

import enum
import hashlib
from datetime import datetime
from typing import Any

import msgspec

from connectors.words import InputError, Message
from realtime.kernel.rules import Rules


class Predecessor(enum.StrEnum):
    """How a revision found the one that it replaced. That one is kept just as it was found."""

    none = "none"
    intact = "intact"
    edited = "edited"
    deleted = "deleted"


# These end a manifest's `reason`, for people to read. Release 0.1.0 recorded nothing else.
REMARKS = {
    Predecessor.edited: "; the file had been edited, or its manifest lost",
    Predecessor.deleted: "; the file had been deleted",
}


class VoidNote(msgspec.Struct):
    """A void or replacement that was in force in the interval, for some unit."""

    number: int
    made_at: datetime
    user: str
    reason: str


class Manifest(msgspec.Struct, kw_only=True, omit_defaults=True):
    file: str
    start: datetime
    revision: int
    reason: str
    written_at: datetime
    written_by: str
    versions: dict[str, str | int]
    settings: dict[str, Any]
    sha256: str
    damaged_inputs: list[str] = []
    voids: list[VoidNote] = []
    predecessor: Predecessor | None = None
    predecessor_sha256: str | None = None  # Of an edited one, which its own manifest does not fit.

    def __post_init__(self) -> None:
        if self.predecessor is None:
            remarked = (found for found, text in REMARKS.items() if self.reason.endswith(text))
            self.predecessor = next(remarked, None)

    def rules(self) -> Rules:
        settings = {key: value for key, value in self.settings.items() if key != "timezone"}
        try:
            return msgspec.convert(settings | {"version": self.versions.get("rules", 1)}, Rules)
        except msgspec.ValidationError as error:
            problem = Message("results.bad_settings", file=self.file, cause=str(error))
            raise InputError(problem) from None


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
