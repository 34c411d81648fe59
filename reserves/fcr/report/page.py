"""A campaign as one HTML file that needs nothing else, for the screen and for A4."""

import base64
from pathlib import Path

from connectors.host.version import program_version
from connectors.model.market_time import format_utc
from connectors.storage.durable import sha256_of
from connectors.words import InputError, Joined, Message, Voice
from connectors.words.templates import speaking_templates
from reserves.fcr.campaign.dossier import DOCUMENTS, Dossier
from reserves.fcr.report.charts import charts_of
from reserves.fcr.report.notation import Notation
from reserves.fcr.report.results import by_subject

_PICTURE_TYPES = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".svg": "svg+xml"}


def render_report(dossier: Dossier, voice: Voice) -> str:
    environment = speaking_templates(voice, "reserves.fcr.report")
    environment.filters |= {"sha256": sha256_of, "utc": format_utc}
    environment.globals |= {"notation": Notation(voice.numeral, "≥", "≤")}
    pictures = dossier.campaign.documentation.pictures
    return environment.get_template("report.html").render(
        dossier=dossier,
        campaign=dossier.campaign,
        documents=DOCUMENTS,
        pictures=[
            (picture.caption, _picture(dossier.folder / picture.file)) for picture in pictures
        ],
        by_subject=by_subject,
        charts={
            each.number: {
                subject: _embedded(svg, "svg+xml")
                for subject, svg in charts_of(each.judged, voice).items()
            }
            for each in dossier.evidence
        },
        version=program_version(),
    )


def _picture(path: Path) -> str:
    if path.suffix.lower() not in _PICTURE_TYPES:
        raise InputError(Message("fcr.not_a_picture", endings=Joined(_PICTURE_TYPES)), path)
    return _embedded(path.read_bytes(), _PICTURE_TYPES[path.suffix.lower()])


def _embedded(content: bytes, image_type: str) -> str:
    # As an image, an SVG can run no script and its ids clash with no other's.
    return f"data:image/{image_type};base64,{base64.b64encode(content).decode()}"
