"""Units of measure, in headings such as `P [kW]` and in names such as `power_mw`."""

import re

# Each spelling, with the ending of the names that it fits and the factor that takes it there.
_MEASURES: dict[str, tuple[str, float]] = {
    "mw/min": ("mw_min", 1), "mw_min": ("mw_min", 1), "kw/min": ("mw_min", 1e-3),
    "mw min": ("mw_min", 1), "mwmin": ("mw_min", 1), "mw/s": ("mw_min", 60),
    "mwh": ("mwh", 1), "kwh": ("mwh", 1e-3), "wh": ("mwh", 1e-6), "gwh": ("mwh", 1e3),
    "mw": ("mw", 1), "kw": ("mw", 1e-3), "w": ("mw", 1e-6), "gw": ("mw", 1e3),
    "%": ("pct", 1), "pct": ("pct", 1), "percent": ("pct", 1),
    "hz": ("hz", 1), "mhz": ("hz", 1e-3),
    "s": ("s", 1), "sec": ("s", 1), "seconds": ("s", 1), "secunde": ("s", 1), "ms": ("s", 1e-3),
    "min": ("s", 60), "minute": ("s", 60), "minutes": ("s", 60), "h": ("s", 3600),
}  # fmt: skip
_ZONES = {
    **dict.fromkeys(("utc", "gmt"), "UTC"),
    **dict.fromkeys(("cet", "cet/cest"), "Europe/Brussels"),
    **dict.fromkeys(("eet", "eet/eest"), "Europe/Bucharest"),
}
_NAME_ENDING = re.compile(r"(.+?)_(mw_min|mwh|mw|pct|hz|min|s)")
_BRACKETED = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]")
# Without brackets a lone W or h is more likely part of the name.
_BARE_WORDS = "|".join(word for word in (*_MEASURES, *_ZONES) if word not in ("w", "h"))
_TRAILING = re.compile(rf"(.+?)(?:[\s_,/]+|(?=%))({_BARE_WORDS})", re.IGNORECASE)


def split_name(name: str) -> tuple[str, str | None]:
    """`nf_mw` gives nf and mw."""
    found = _NAME_ENDING.fullmatch(name)
    return (found[1], found[2]) if found else (name, None)


def split_heading(heading: str) -> tuple[str, str | None]:
    """`NF [kW]` and `nf_kw` give the name and the unit. Brackets may hold anything."""
    found = _BRACKETED.fullmatch(heading) or _TRAILING.fullmatch(heading)
    if found is None:
        return heading, None
    return found[1], found[2].strip() if found[2].strip(" -") else None


def _spelling(measure: str) -> str:
    return measure.casefold().replace(" ", "")


def is_measure(text: str) -> bool:
    return _spelling(text) in _MEASURES or _spelling(text) in _ZONES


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
    if fixed := re.fullmatch(r"(?:utc|gmt)([+-])0?(\d|1[0-2])(?::?00)?", spelling):
        # The signs of these IANA names are reversed.
        return f"Etc/GMT{'-' if fixed[1] == '+' else '+'}{fixed[2]}"
    return _ZONES.get(spelling)
