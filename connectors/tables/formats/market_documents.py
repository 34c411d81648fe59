"""ENTSO-E market documents, in the ESS form and the CIM form, as a row for each point.

An element's name is its column's heading. Namespaces and any SOAP wrapper are passed over.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from connectors.model.limits import MAX_TIME_MS
from connectors.model.market_time import format_utc, to_ms
from connectors.tables.formats.decoding import to_utf8
from connectors.tables.formats.grid import Grid, from_records
from connectors.tables.options import ReadOptions
from connectors.words import InputError, Message

_PERIODS, _POINTS = ("Period", "Series_Period"), ("Point", "Interval")
_RESOLUTION = re.compile(r"PT(?:(\d{1,2})H)?(?:(\d{1,4})M)?")
_RESOURCES = ("registeredResource.mRID", "ResourceObject", "marketEvaluationPoint.mRID",
              "MeteringPointIdentification")  # fmt: skip
_SERIES_NAMES = ("mRID", "SendersTimeSeriesIdentification")
_DOCUMENT = "document."


def read_market_document(path: Path, data: bytes, options: ReadOptions) -> Grid:
    try:
        root = _parsed(path, data, options)
        embedded = (_parsed(path, text.encode(), options) for text in _embedded(root))
        found = [pair for tree in (root, *embedded) for pair in _series_in(tree)]
    except DefusedXmlException:
        raise InputError(Message("tables.xml_entities"), path) from None
    except InputError:
        raise
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(Message("tables.xml_damaged", error=str(error)), path) from None
    if not found:
        raise InputError(Message("tables.xml_no_series"), path)
    records = []
    for number, (document, series) in enumerate(found, 1):
        shared = {_DOCUMENT + name: text for name, text in _leaves(document).items()}
        shared |= _leaves(series)
        try:
            records += [point | shared for point in _points(series, shared)]
        except ValueError as error:
            cause = error.problem if isinstance(error, InputError) else str(error)
            raise InputError(cause, Message("tables.at_series", file=path, number=number)) from None
    suggested = {"issued": [f"{_DOCUMENT}createdDateTime", f"{_DOCUMENT}MessageDateTime"]}
    suggested["unit"] = [] if options.unit else [*_RESOURCES, *_SERIES_NAMES]
    if all("Schedule" in _name(document) for document, _ in found):
        suggested["nfa_mw"] = ["quantity", "Qty"]
    return Grid(str(path), "xml", *from_records(records), dot_is_decimal=True, suggested=suggested)


def _parsed(path: Path, data: bytes, options: ReadOptions) -> Element:
    """By the encoding that it declares, or else as any text: an editor may have changed it."""
    with suppress(ParseError, LookupError):
        return fromstring(data.lstrip())
    text = to_utf8(path, data, options.encoding).decode()
    return fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))


def _embedded(root: Element) -> Iterator[str]:
    """A SOAP message may carry its document as text."""
    texts = ((element.text or "").strip() for element in root.iter())
    return (text for text in texts if text.startswith("<") and "TimeSeries" in text)


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _series_in(root: Element) -> Iterator[tuple[Element, Element]]:
    for parent in root.iter():
        yield from ((parent, child) for child in parent if _name(child).endswith("TimeSeries"))


def _leaves(element: Element) -> dict[str, str]:
    """ESS has a value in the attribute `v`, and CIM as text. One level of nesting gets a dot."""
    leaves = {}
    for child in element:
        if not len(child):
            leaves[_name(child)] = child.get("v", child.text or "").strip()
        elif not _name(child).endswith(
            ("TimeSeries", *_PERIODS, *_POINTS)
        ) or "imeInterval" in _name(child):
            leaves |= {
                f"{_name(child)}.{_name(c)}": c.get("v", c.text or "").strip() for c in child
            }
    return leaves


def _points(series: Element, about: dict[str, str]) -> Iterator[dict[str, str]]:
    curve = about.get("curveType", about.get("CurveType", "A01"))
    if curve not in ("A01", "A03"):
        raise InputError(Message("tables.xml_curve", curve=curve))
    for period in (child for child in series if _name(child) in _PERIODS):
        start_ms, end_ms, step_ms = _timing(_leaves(period))
        points = [_leaves(child) for child in period if _name(child) in _POINTS]
        places = [point.pop("position", "") or point.pop("Pos", "") for point in points]
        count = (end_ms - start_ms) // step_ms
        for place in places:
            if not (place.isdecimal() and 1 <= int(place[:9]) <= count):
                raise InputError(Message("tables.xml_position", position=place[:20], last=count))
        numbers = sorted(map(int, places))
        if len(set(numbers)) < len(numbers):
            raise InputError(Message("tables.xml_position_twice"))
        following = dict(zip(numbers, [*numbers[1:], count + 1], strict=False))
        for number, point in zip(map(int, places), points, strict=True):
            # With A03 a point holds until the next one. With A01 a missing point is missing.
            until = following[number] - 1 if curve == "A03" else number
            start, end = (format_utc(start_ms + steps * step_ms) for steps in (number - 1, until))
            yield {"start": start, "end": end, **point}


def _timing(period: dict[str, str]) -> tuple[int, int, int]:
    ends = [period.get(f"timeInterval.{side}", "") for side in ("start", "end")]
    if "TimeInterval" in period:
        ends = period["TimeInterval"].split("/")
    moments = [datetime.fromisoformat(text) for text in ends if text]
    if len(moments) != 2 or not all(m.tzinfo and 0 < to_ms(m) < MAX_TIME_MS for m in moments):
        raise InputError(Message("tables.xml_period"))
    resolution = period.get("resolution", period.get("Resolution", ""))
    found = _RESOLUTION.fullmatch(resolution)
    if not found or not (minutes := int(found[1] or 0) * 60 + int(found[2] or 0)):
        raise InputError(Message("tables.xml_resolution", resolution=resolution[:20]))
    return to_ms(moments[0]), to_ms(moments[1]), minutes * 60_000
