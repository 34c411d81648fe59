"""Units of measure, in headings such as `P [kW]` and in names such as `power_mw`."""

import re
from contextlib import suppress
from functools import lru_cache

from connectors.model.market_time import Calendar
from connectors.words import InputError

# Each spelling, with the ending of the names that it fits and the factor that takes it there.
_MEASURES: dict[str, tuple[str, float]] = {
    "mw/min": ("mw_min", 1), "mw_min": ("mw_min", 1), "kw/min": ("mw_min", 1e-3),
    "mw min": ("mw_min", 1), "mwmin": ("mw_min", 1), "mw/s": ("mw_min", 60),
    "mwh": ("mwh", 1), "kwh": ("mwh", 1e-3), "wh": ("mwh", 1e-6), "gwh": ("mwh", 1e3),
    "maw": ("mw", 1), "kwt": ("mw", 1e-3),  # The codes of ENTSO-E documents.
    "mw": ("mw", 1), "kw": ("mw", 1e-3), "w": ("mw", 1e-6), "gw": ("mw", 1e3),
    "%": ("pct", 1), "pct": ("pct", 1), "percent": ("pct", 1),
    "hz": ("hz", 1), "mhz": ("hz", 1e-3),
    "s": ("s", 1), "sec": ("s", 1), "seconds": ("s", 1), "secunde": ("s", 1), "ms": ("s", 1e-3),
    "min": ("s", 60), "minute": ("s", 60), "minutes": ("s", 60), "h": ("s", 3600),
}  # fmt: skip
SPELT = {"mw": "MW", "maw": "MW", "mwh": "MWh", "mw_min": "MW/min", "pct": "%", "hz": "Hz"}
_ZONES = {
    **dict.fromkeys(("utc", "gmt"), "UTC"),
    **dict.fromkeys(("cet", "cet/cest"), "Europe/Brussels"),
    **dict.fromkeys(("eet", "eet/eest"), "Europe/Bucharest"),
}
_CURRENCIES = {"lei": "lei", "ron": "lei", "mdl": "MDL"} | dict.fromkeys(
    ("eur", "euro", "€"), "EUR"
)
_MONEY = re.compile(rf"({'|'.join(_CURRENCIES)})(?:/(.{{1,6}}))?")
_NAME_ENDING = re.compile(r"(.+?)_(mw_min|mwh|mw|pct|hz|min|s)")
_BRACKETED = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]")
# Without brackets a lone W or h is more likely part of the name.
_BARE_WORDS = "|".join(word for word in (*_MEASURES, *_ZONES) if word not in ("w", "h"))
_TRAILING = re.compile(rf"(.+?)(?:[\s_,/]+|(?=%))({_MONEY.pattern}|{_BARE_WORDS})", re.IGNORECASE)
_ANY_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_SIZE = r"[kmg]wh?|m?hz"
_ZONE_WORD = r"(?:utc|gmt)(?:\s?[+-]\d\d?(?::?\d\d)?)?|[ce]et/[ce]est|[ce]es?t"
_PLACE = r"(?:Europe|America|Asia|Africa|Australia|Etc|US)/[\w+-]+"
_WITHIN = re.compile(
    # A word of its own, unless it follows a rating as in `Bloc 330 MW`.
    rf"(?<![^\W_])(?<!\s\d\s)(?<!\d\d\s)(?i:{_SIZE}|{_ZONE_WORD}|{_PLACE})(?![^\W_]|/)"
    # Or joined to the name: UpMW, PkW, TimeUTC, UTCTime, consemnkw.
    r"|(?<=[a-z])(?:[MG]W[hH]?|K[wW][hH]?|M[w]h?|UTC|Utc|GMT|CET|EET)(?![a-z])"
    r"|(?<=[A-Za-z\d])kWh?(?![a-z])|^(?:UTC|Utc|utc|GMT|[kM]Wh?)(?=[A-Z])"
    r"|(?<=[A-Za-z])(?i:[km]wh?|utc)$|^(?i:utc)(?=(?i:time|date))|%"
)
# Zones that a heading may name and that we do not know, or that may or may not follow summer time.
_OTHER_ZONE = re.compile(r"(?i:utc|gmt|cest|eest).*|[A-Z]{1,2}[SDP]T|WET|MSK|MEZ|MESZ|\w+/\w+_?\w*")
_IN_CELL = re.compile(r"(.*[\d.,])\s*([A-Za-z%/]{1,7})")


def currency_in(measure: str | None) -> tuple[str, str] | None:
    """`RON/MWh` gives lei and mwh. What it is per may be ""."""
    if not (found := _MONEY.fullmatch(_spelling(measure or ""))):
        return None
    return _CURRENCIES[found[1]], found[2] or ""


def split_name(name: str) -> tuple[str, str | None]:
    """`nf_mw` gives nf and mw."""
    found = _NAME_ENDING.fullmatch(name)
    return (found[1], found[2]) if found else (name, None)


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str | None]:
    """`NF [kW]`, `nf_kw` and `NF (kW) U1` give the name and the unit, or the zone.

    Brackets at the end may hold anything.
    """
    last = _BRACKETED.fullmatch(heading) or _TRAILING.fullmatch(heading)
    if not (last and is_measure(last[2])):
        inner = (b for b in _ANY_BRACKETS.finditer(heading) if is_measure(b[1]))
        if found := next(inner, None) or _WITHIN.search(heading):
            rest = f"{heading[: found.start()].rstrip(' _')} {heading[found.end() :].lstrip(' _')}"
            if rest.strip(" [(])"):
                return rest.strip(), found[0].strip("[]() ")
    if last is None or last[2].strip() in ("+", "-"):
        return heading, None
    return last[1], last[2].strip() if last[2].strip(" -") else None


def split_cell(cell: str) -> tuple[str, str]:
    """`130 MW` gives the number and the unit; the unit is "" if there is none."""
    found = _IN_CELL.fullmatch(cell) if len(cell) < 40 else None
    return (
        (found[1], found[2])
        if found and (base_measure(found[2]) or currency_in(found[2]))
        else (cell, "")
    )


def _spelling(measure: str) -> str:
    return measure.casefold().replace(" ", "")


def is_measure(text: str) -> bool:
    return _spelling(text) in _MEASURES or bool(zone_named(text) or currency_in(text))


def base_measure(measure: str) -> str | None:
    """The name ending of what it measures: mw for kW."""
    return _MEASURES.get(_spelling(measure), (None, 1))[0]


def conversion(measure: str, ending: str) -> float | None:
    """The factor from the measure to the one that a name ends in; None if it does not fit."""
    given, (base, size) = _MEASURES.get(_spelling(measure)), _MEASURES[ending]
    return given[1] / size if given and given[0] == base else None


def zone_named(measure: str) -> str | None:
    """The zone of a heading such as `Time (UTC)`."""
    spelling = _spelling(measure)
    if fixed := re.fullmatch(r"(?:utc|gmt)?([+-])0?(\d|1[0-2])(?::?00)?", spelling):
        # The signs of these IANA names are reversed.
        return f"Etc/GMT{'-' if fixed[1] == '+' else '+'}{fixed[2]}"
    if re.fullmatch(_PLACE, measure.strip()):
        with suppress(InputError):
            return Calendar.named(measure.strip()).zone.key
    return _ZONES.get(spelling)


def may_be_a_zone(measure: str) -> bool:
    return bool(_OTHER_ZONE.fullmatch(measure)) and not set(measure.lower()) <= set("dmyhsz/")
