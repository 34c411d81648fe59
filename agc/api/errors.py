"""The table reader's advice names command-line flags. A Python caller is told of parameters."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager

from connectors.model.errors import InputError

_FLAG = re.compile(
    r"""(?<![^\s])--(?P<flag>column|scale|offset|unit|timezone|date-order|decimal|encoding|sheet)\b
    (?:\ '(?P<quoted>.+?)'(?!\w) | \ (?P<bare>\w+==?[\w-]+ | dmy | mdy))?""",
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


def in_python_terms(message: str) -> str:
    """`--column n_pct=HEADING` becomes `ReadOptions(columns={"n_pct": "HEADING"})`."""
    return _FLAG.sub(_parameter, message).replace(") ReadOptions(", ", ")


def _parameter(found: re.Match[str]) -> str:
    name = {"column": "columns", "date-order": "date_order"}.get(found["flag"], found["flag"])
    if not (given := found["quoted"] or found["bare"]):
        return "the parameter timezone" if name == "timezone" else f"ReadOptions.{name}"
    key, is_pair, value = given.partition("=")
    if is_pair and name != "columns":
        return f'ReadOptions({name}={{"{key}": {value}}})'
    return (
        f"ReadOptions({name}={json.dumps({key: value} if is_pair else given, ensure_ascii=False)})"
    )
