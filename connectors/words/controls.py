"""A remedy names an option. Each face shows it as a control of its own."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass

# Options whose flag is not their name with hyphens.
_FLAGS = {
    "aliases": "alias",
    "columns": "column",
    "days_off": "day-off",
    "end": "to",
    "fcr_loads": "fcr-load",
    "fcr_recordings": "fcr-recording",
    "max_hold_s": "max-hold",
    "min_band_mw": "min-band",
    "sites": "site",
    "start": "from",
    "tags": "tag",
    "tolerance_mw": "tolerance",
    "tolerance_mwh": "tolerance",
    "units": "unit",
    "units_file": "units",
}
# Their values are marks or come from a file, so the quotes show where one ends.
_ALWAYS_QUOTED = ("decimal", "ignore", "where", "tags")
TAKE_NUMBERS = ("scale", "offset", "step")


@dataclass(frozen=True)
class Ask:
    """An option, by its name in a request: `Ask("columns", "P [kW]", key="power_mw")`."""

    option: str
    value: object = None  # What to give it. It may be a message, such as the word HEADING.
    key: object = None  # For an option that takes pairs.
    among: tuple[str, ...] = ()  # What the file has to choose from, for a face that can offer it.


# Shows an option. It is given a function that puts any value into the reader's words.
Controls = Callable[[Ask, Callable[[object], str]], str]


def flag_of(option: str) -> str:
    return f"--{_FLAGS.get(option, option.replace('_', '-'))}"


def typed(ask: Ask, say: Callable[[object], str]) -> str:
    """What a person types into the control. Numbers keep their dot, which every control takes."""
    parts = (part for part in (ask.key, ask.value) if part is not None)
    return "=".join(f"{part:.12g}" if isinstance(part, float) else say(part) for part in parts)


def as_flag(ask: Ask, say: Callable[[object], str]) -> str:
    if not (text := typed(ask, say)):
        return flag_of(ask.option)
    is_plain = all(letter.isalnum() or letter in "_=+-.,:/" for letter in text)
    if is_plain and ask.option in _ALWAYS_QUOTED:
        return f"{flag_of(ask.option)} '{text}'"
    return f"{flag_of(ask.option)} {text if is_plain else shlex.quote(text)}"


def as_name(ask: Ask, say: Callable[[object], str]) -> str:
    return f"{ask.option} {typed(ask, say)}".rstrip()
