"""The words that files use for our columns and for yes and no."""

import re
import unicodedata

_TIME = ("timestamp", "datetime", "date time", "ora", "timp", "data ora", "data si ora", "moment")

# Beside a column's own name, the name without its unit, and the caller's aliases.
ALIASES: dict[str, tuple[str, ...]] = {
    "unit": ("UD", "cod UD", "unitate", "unitatea", "unitate dispecerizabila", "unit name"),
    "time": (*_TIME, "t", "marca de timp", "seconds from midnight"),
    "start": (*_TIME, "time", "time interval", "interval orar", "start time", "interval start",
              "from", "inceput", "ora inceput", "de la"),
    "end": ("end time", "interval end", "stop", "to", "until", "sfarsit", "ora sfarsit", "pana la"),
    "day": ("date", "data", "zi", "ziua", "delivery day", "zi de livrare", "ziua de livrare"),
    "interval": ("int", "nr interval", "interval de decontare", "interval de dispecerizare"),
    "n_pct": ("dispozitie de reglaj", "dispozitia de reglaj", "ordin de reglaj"),
    "setpoint_mw": ("PfRS", "consemn"),
    "in_regulation": ("UTR", "telereglaj", "in telereglaj", "unitate in telereglaj"),
    "issued": ("issued at", "issue time", "emis la", "data emiterii"),
    "quality": ("calitate",),
    "nf_mw": ("notificare fizica", "notificarea fizica"),
    "nfa_mw": ("notificare fizica aprobata", "notificarea fizica aprobata"),
    "dispatch_mw": ("DD", "dispozitie de dispecer", "dispozitia de dispecer",
                    "dispozitii de dispecer"),
    "brs_mw": ("banda", "banda de reglaj", "banda de reglaj secundar"),
    "rrsc_mw": ("rezerva de reglaj secundar la crestere",),
    "rrss_mw": ("rezerva de reglaj secundar la scadere",),
}  # fmt: skip

TIME_COLUMNS = ("time", "start", "day", "interval", "end")
TOTAL_WORDS = frozenset({"total", "totals", "totalgeneral", "grandtotal", "sum", "suma"})
FLAG_WORDS = {
    **dict.fromkeys(("true", "yes", "y", "on", "da", "adevarat"), 1),
    **dict.fromkeys(("false", "no", "n", "off", "nu", "fals"), 0),
}

_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")


def word_key(text: str) -> str:
    """The text without case, diacritics, spaces or punctuation."""
    return _NOT_ALPHANUMERIC.sub("", unicodedata.normalize("NFKD", text).casefold())
