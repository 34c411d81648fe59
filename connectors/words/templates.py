"""HTML templates that speak: `_("domain.id", name=value)` is a message, said when it is printed."""

import jinja2

from connectors.words.message import Message
from connectors.words.voice import Voice


def speaking_templates(voice: Voice, *packages: str) -> jinja2.Environment:
    """Of the folder `templates` in each package. The filter `said` words any value at once."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(list(map(jinja2.PackageLoader, packages))),
        autoescape=True,
        auto_reload=False,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: voice(value) if hasattr(type(value), "said_by") else value,
    )
    environment.filters |= {"said": voice, "numeral": voice.numeral}
    environment.globals |= {"_": Message, "language": voice.language}
    return environment
