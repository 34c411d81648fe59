"""A campaign as one HTML file that needs nothing else, for the screen and for A4."""

import base64
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from connectors.host.version import program_version
from connectors.model.errors import InputError
from connectors.model.market_time import format_utc
from connectors.storage.durable import sha256_of
from reserves.fcr.campaign.dossier import DOCUMENTS, Dossier
from reserves.fcr.report.charts import charts_of
from reserves.fcr.report.results import by_subject
from reserves.fcr.wording import Wording

_PICTURE_TYPES = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".svg": "svg+xml"}


def render_report(dossier: Dossier, say: Wording) -> str:
    environment = Environment(
        loader=PackageLoader("reserves.fcr.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"sha256": sha256_of, "utc": format_utc}
    environment.globals |= {"say": say}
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
                for subject, svg in charts_of(each.outcome, say).items()
            }
            for each in dossier.evidence
        },
        version=program_version(),
    )


def _picture(path: Path) -> str:
    if path.suffix.lower() not in _PICTURE_TYPES:
        raise InputError(f"{path}: a picture must be one of {', '.join(_PICTURE_TYPES)}")
    return _embedded(path.read_bytes(), _PICTURE_TYPES[path.suffix.lower()])


def _embedded(content: bytes, image_type: str) -> str:
    # As an image, an SVG can run no script and its ids clash with no other's.
    return f"data:image/{image_type};base64,{base64.b64encode(content).decode()}"
