"""JSON: a list of records, on its own, within an object as DAMAS has it, or one to a line."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from connectors.tables.formats.grid import Grid, from_records
from connectors.words import InputError, Message

_MAX_COLUMNS = 2000


def read_json(path: Path, data: bytes) -> Grid:
    """Nested keys are joined by dots. Rows are counted from the first record."""
    try:
        documents = _documents(data.decode(errors="replace"))
        lists = dict(_lists(documents if len(documents) > 1 else documents[0], ""))
        records = [dict(_cells(item, "")) for item in next(iter(lists.values()), [])]
    except (ValueError, RecursionError) as error:
        raise InputError(Message("tables.json_damaged", error=str(error)), path) from None
    if not lists:
        raise InputError(Message("tables.json_no_list"), path)
    if len(lists) > 1:
        raise InputError(Message("tables.json_lists", lists=", ".join(lists)), path)
    if len({key for record in records for key in record}) > _MAX_COLUMNS:
        raise InputError(Message("tables.json_keys", most=_MAX_COLUMNS), path)
    page = documents[0].get("pageInfo") if isinstance(documents[0], dict) else None
    total = str(page.get("total", "")) if isinstance(page, dict) else ""
    remarks = []
    if total.isdecimal() and int(total[:12]) > len(records):
        remarks.append(Message("tables.one_page", rows=len(records), total=total))
    return Grid(str(path), "json", *from_records(records), dot_is_decimal=True, remarks=remarks)


def _documents(text: str) -> list[Any]:
    """Numbers keep their digits, so that money stays exact."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    documents, at, text = [], 0, text.rstrip()
    while at < len(text):
        while text[at].isspace():
            at += 1
        document, at = decoder.raw_decode(text, at)
        documents.append(document)
    return documents


def _lists(node: object, key: str) -> Iterator[tuple[str, list[dict[str, object]]]]:
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        yield key, node
    elif isinstance(node, dict):
        for inner, child in node.items():
            yield from _lists(child, f"{key}.{inner}".lstrip("."))


def _cells(node: object, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(node, dict):
        for inner, child in node.items():
            yield from _cells(child, f"{key}.{inner}".lstrip("."))
    else:
        text = "" if node is None else node if isinstance(node, str) else json.dumps(node)
        yield key.encode(errors="replace").decode(), text.encode(errors="replace").decode()
