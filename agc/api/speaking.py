"""What every public function shares: Python's controls in what it says, and its settings."""

import json
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

from connectors.model.errors import InputError, ParameterError
from connectors.tables.options import OPTIONS, ReadOptions
from connectors.words.controls import Ask
from connectors.words.voice import Voice

File = str | PathLike[str]


def as_argument(ask: Ask, say: Callable[[object], str]) -> str:
    """`Ask("columns", "P", key="n_pct")` is `ReadOptions(columns={"n_pct": "P"})`."""
    key, value = (
        part if part is None or isinstance(part, int | float) else say(part)
        for part in (ask.key, ask.value)
    )
    is_of_reading = ask.option in OPTIONS and ask.option != "timezone"
    if value is None:
        name = f"ReadOptions.{ask.option}" if is_of_reading else f"the parameter {ask.option}"
        return name if key is None else f"{name} {key}"
    forms = {"ignore": [value], "tags": [{"tag": key, "signal": value}]}
    form = forms.get(ask.option, value if key is None else {key: value})
    argument = f"{ask.option}={json.dumps(form, ensure_ascii=False)}"
    return f"ReadOptions({argument})" if is_of_reading else argument


PYTHON = Voice("en", as_argument)


@contextmanager
def speaking_python() -> Iterator[None]:
    """Also a decorator."""
    try:
        yield
    except InputError as error:
        if not isinstance(error, ParameterError):
            error.controls = as_argument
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
