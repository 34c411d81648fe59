"""The columns of an aggregate's sites: a power for each, and for islanding a frequency."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from connectors.words import InputError, Joined, Message
from reserves.fcr.limits import NOMINAL_HZ
from reserves.fcr.recording.gridded import Source
from reserves.fcr.series import Floats

_POWER_WORDS = {"mw", "kw", "power", "putere", "puterea", "activa", "active"}
_FREQUENCY_WORDS = {"hz", "frequency", "freq", "frecventa"}
_SETPOINT_WORDS = {"setpoint", "consemn"}
# What else 8.3 and 8.21 have a tester record, and the notes that loggers add.
_OTHER_WORDS = {
    *_SETPOINT_WORDS,
    *("quality", "calitate", "kv", "voltage", "tensiune", "mvar", "kvar", "reactive", "reactiva"),
    *("status", "stare", "note", "notes", "comment", "comments", "observatii"),
}


@dataclass(frozen=True)
class Site:
    name: str
    power_mw: Floats  # For each tick; NaN in a gap.
    deviation_mhz: Floats | None = None


def read_sites(
    source: Source, chosen: Sequence[str] = (), *, skips_text: bool = False
) -> list[Site]:
    """The sites of the `chosen` power headings, or of every heading that can be a power.

    `north_hz` is the frequency of the site `north_mw` or `north`.
    """
    table = source.table
    headings = list(table.other_headings)
    if unknown := [heading for heading in chosen if heading not in headings]:
        others = Joined(headings) or Message("fcr.no_columns")
        raise InputError(Message("fcr.no_site_column", name=unknown[0], others=others), table.path)
    frequencies = {_site_of(h): h for h in headings if _FREQUENCY_WORDS & set(_words(h))}
    not_power = _FREQUENCY_WORDS | _OTHER_WORDS
    sites = []
    for heading in dict.fromkeys(chosen) or [h for h in headings if not not_power & set(_words(h))]:
        with suppress(*[InputError] * skips_text):
            deviation_mhz = None
            if frequency := frequencies.get(_site_of(heading)):
                deviation_mhz = source.on_grid((table.numbers(frequency) - NOMINAL_HZ) * 1000)
            sites.append(Site(heading, source.power_mw(heading), deviation_mhz))
    return sites


def setpoint_headings(source: Source) -> list[str]:
    """Of a power, as far as the heading says."""
    words = {heading: set(_words(heading)) for heading in source.table.other_headings}
    return [h for h, own in words.items() if own & _SETPOINT_WORDS and not own & _FREQUENCY_WORDS]


def _words(heading: str) -> list[str]:
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", heading) if not unicodedata.combining(c)
    )
    return re.findall(r"[^\W_]+", plain.lower())


def _site_of(heading: str) -> tuple[str, ...]:
    words = [word for word in _words(heading) if word not in _POWER_WORDS | _FREQUENCY_WORDS]
    return tuple(words[1:] if len(words) > 1 and words[0] in ("p", "f") else words)
