"""The cells of an .xlsx sheet that hold an error, which calamine reports as empty."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

_WORKBOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_SIGNS = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >]""")
_REFERENCE = re.compile(r"([A-Z]{1,3})([1-9]\d{0,6})")


def failed_formulas(data: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Row, column (both from 0) and text of each error, and of each formula never calculated."""
    xml = _sheet_xml(data, sheet)
    if not _SIGNS.search(xml):
        return
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        for cell in element:
            place = _REFERENCE.fullmatch(cell.get("r", ""))
            if place and (text := _failure(cell)):
                column = 0
                for letter in place[1]:
                    column = column * 26 + ord(letter) - ord("A") + 1
                yield int(place[2]) - 1, column - 1, text
        element.clear()


def _failure(cell: ElementTree.Element) -> str | None:
    value = cell.findtext("{*}v")
    if cell.get("t") == "e":
        return value or "#ERROR"
    if not value and cell.get("t", "n") == "n" and cell.find("{*}f") is not None:
        return "#UNCALCULATED"
    return None


def _sheet_xml(data: bytes, name: str) -> bytes:
    """Nothing for the other kinds of workbook."""
    if not data.startswith(b"PK"):
        return b""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = set(archive.namelist())
        if not {_WORKBOOK, _LINKS} <= members:
            return b""
        links = ElementTree.fromstring(archive.read(_LINKS))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in ElementTree.fromstring(archive.read(_WORKBOOK)).iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            target = targets.get(link, "")
            member = target[1:] if target.startswith("/") else f"xl/{target}"
            if sheet.get("name") == name and member in members:
                return archive.read(member)
    return b""
