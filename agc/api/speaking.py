"""What every public function shares: Python's controls in what it says, and its settings."""

import json
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from connectors.tables.options import OPTIONS, ReadOptions
from connectors.words import Ask, InputError, Joined, ParameterError, Voice
from connectors.words.controls import TAKE_NUMBERS

File = str | PathLike[str]


class _PythonVoice(Voice):
    """Shows `Ask("columns", "P", key="n_pct")` as `ReadOptions(columns={"n_pct": "P"})`."""

    def __call__(self, value: object, spec: str = "") -> str:
        is_together = isinstance(value, Joined) and value.separator == " "
        parts = value.parts if isinstance(value, Joined) and is_together else [value]
        asks = [part for part in parts if isinstance(part, Ask)]
        if not asks or len(asks) < len(parts):
            return super().__call__(value, spec)
        option = asks[0].option
        is_of_reading = option in OPTIONS and option != "timezone"
        if asks[0].value is None:
            name = f"ReadOptions.{option}" if is_of_reading else f"the parameter {option}"
            name = name[0].upper() + name[1:] if spec == "initial" else name
            return name if asks[0].key is None else f"{name} {self(asks[0].key)}"
        given: dict[str, Any] = {}
        for ask in asks:
            form = self._argument(ask)
            given[ask.option] = given.get(ask.option, {}) | form if isinstance(form, dict) else form
        listed = ", ".join(f"{n}={json.dumps(v, ensure_ascii=False)}" for n, v in given.items())
        for ask in asks:  # FACTOR stands for a number, which takes no quotes.
            if ask.option in TAKE_NUMBERS:
                listed = listed.replace(f'"{self(ask.value)}"', self(ask.value))
        return f"ReadOptions({listed})" if is_of_reading else listed

    def _argument(self, ask: Ask) -> object:
        key, value = (
            part if part is None or isinstance(part, int | float) else self(part)
            for part in (ask.key, ask.value)
        )
        forms = {"ignore": [value], "tags": [{"tag": key, "signal": value}]}
        return forms.get(ask.option, value if key is None else {key: value})


PYTHON = _PythonVoice()


@contextmanager
def speaking_python() -> Iterator[None]:
    """Also a decorator."""
    try:
        yield
    except InputError as error:
        if not isinstance(error, ParameterError):
            error.voice = PYTHON
        error.args = (str(error),)
        raise


def warn_of(problems: Iterable[object]) -> None:
    """At the line that called a public function."""
    for problem in problems:
        warnings.warn(PYTHON(problem), stacklevel=4)


def reading(
    options: ReadOptions | None, timezone: str | None = None, config: File | None = None
) -> ReadOptions:
    """The options of a function that needs no data folder, and so reads settings only if told."""
    options = options or ReadOptions()
    options = replace(options, timezone=timezone) if timezone else options
    if config is None:
        return options.remembering()
    from agc.settings.loading import load_settings

    return load_settings(Path(config)).config().remembering(options)
