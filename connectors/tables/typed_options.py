"""Numbers and table options as a person types them, on the command line or in a form."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from connectors.model.errors import InputError
from connectors.tables.options import ReadOptions

Texts = list[str] | None

_TAG = re.compile(r"(.+)=(n_pct|setpoint_mw|in_regulation)((?:,\s*(?:unit|scale|offset)=.+?)*)")


def with_decimal_dot(text: str, name: str) -> str:
    """0,005 is 0.005, but 1,000 could be either of two numbers."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text.strip()):
        raise InputError(f"{name}: write {text.replace(',', '.')} or {text.replace(',', '')}")
    return text.strip().replace(",", ".")


def parse_tolerance(text: str, measure: str) -> int:
    """In millionths."""
    text = with_decimal_dot(text, "--tolerance")
    if not re.fullmatch(r"\d{1,6}(\.\d{0,6})?|\.\d{1,6}", text, re.ASCII):
        cause = f"give {measure} with up to six decimals, such as 0.001"
        raise InputError(f"--tolerance {text!r}: {cause}")
    return int(Decimal(text).scaleb(6))


def parse_number(text: str, name: str) -> float:
    dotted = with_decimal_dot(text, name)
    try:
        return float(dotted)
    except ValueError:
        raise InputError(f"{name}: give a number such as 0.001") from None


def typed_options(given: dict[str, Any]) -> ReadOptions:
    return ReadOptions(
        columns=_pairs("--column", "NAME=HEADING", given.pop("column", None), str.lower),
        scale=_numbers("--scale", given.pop("scale", None)),
        offset=_numbers("--offset", given.pop("offset", None)),
        ignore=given.pop("ignore", None) or (),
        where=_pairs("--where", "HEADING=VALUE", given.pop("where", None)),
        aliases=_pairs("--alias", "OTHER=UNIT", given.pop("alias", None)),
        tags=[_tag_rule(text) for text in given.pop("tag", None) or ()],
        **given,
    )


def _tag_rule(text: str) -> dict[str, object]:
    if not (found := _TAG.fullmatch(text.strip())):
        signals = "n_pct, setpoint_mw or in_regulation"
        raise InputError(f"--tag {text!r}: write it as TAG=SIGNAL, where SIGNAL is {signals}")
    rule: dict[str, object] = {"tag": found[1].strip(), "signal": found[2]}
    for key, value in re.findall(r",\s*(\w+)=(.+?)(?=,\s*[a-z]+=|$)", found[3]):
        rule[key] = value if key == "unit" else parse_number(value, f"--tag {key}")
    return rule


def _pairs(flag: str, form: str, items: Texts, fold: Callable[[str], str] = str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise InputError(f"{flag} {item!r}: write it as {form}")
        if pairs.setdefault(fold(name), value) != value:
            raise InputError(f"{flag} is given twice for {name}")
    return pairs


def _numbers(flag: str, items: Texts) -> dict[str, float]:
    pairs = _pairs(flag, "NAME=NUMBER", items, str.lower)
    return {name: parse_number(text, f"{flag} {name}={text}") for name, text in pairs.items()}
