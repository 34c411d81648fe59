"""The table reader's advice names command-line flags. A Python caller is told of parameters."""

import json
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from connectors.model.errors import InputError

_FLAG = re.compile(
    r"""(?<![^\s])--(?P<flag>column|scale|offset|unit|timezone|date-order|decimal|encoding|sheet
        |ignore|where|tag|quality|stamps|step|end-day|repeats)\b
    (?:\ '(?P<quoted>.+?)'(?!\w) | \ (?P<bare>\w+==?[\w.-]*\w | \d\d\b
        | (?:dmy|mdy|start|end|first|included|excluded)\b))?""",
    re.VERBOSE,
)


@contextmanager
def naming_parameters() -> Iterator[None]:
    """Also a decorator."""
    try:
        yield
    except InputError as error:
        if _FLAG.search(str(error)):
            raise InputError(in_python_terms(str(error))) from None
        raise


def warn_of(messages: Iterable[str]) -> None:
    """At the line that called a public function."""
    for message in messages:
        warnings.warn(in_python_terms(message), stacklevel=4)


def in_python_terms(message: str) -> str:
    """`--column n_pct=HEADING` becomes `ReadOptions(columns={"n_pct": "HEADING"})`."""
    return _FLAG.sub(_parameter, message).replace(") ReadOptions(", ", ")


def _parameter(found: re.Match[str]) -> str:
    name = {"column": "columns", "tag": "tags"}.get(found["flag"], found["flag"].replace("-", "_"))
    if not (given := found["quoted"] or found["bare"]):
        return "the parameter timezone" if name == "timezone" else f"ReadOptions.{name}"
    key, is_pair, value = given.partition("=")
    if is_pair and name in ("scale", "offset"):
        return f'ReadOptions({name}={{"{key}": {value}}})'
    forms = {"ignore": [given], "tags": [{"tag": key, "signal": value}]}
    form = forms.get(name, {key: value} if is_pair else given)
    return (
        f"ReadOptions({name}={given if name == 'step' else json.dumps(form, ensure_ascii=False)})"
    )
