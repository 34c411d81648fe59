"""The words that files use for our columns and for yes and no."""

import re

from connectors.model.spelling import word_key
from connectors.words import Message

# What stands in a remedy for something that only the reader knows.
NAME, VALUE = Message("tables.any_name"), Message("tables.any_value")
FACTOR = Message("tables.any_factor")

_TIME = ("timestamp", "datetime", "date time", "ora", "timp", "data ora", "data si ora", "moment")

# Beside a column's own name, the name without its unit, and the caller's aliases.
ALIASES: dict[str, tuple[str, ...]] = {
    "unit": ("UD", "cod UD", "unitate", "unitatea", "unitate dispecerizabila", "unit name"),
    "time": (*_TIME, "t", "marca de timp", "seconds from midnight", "time string", "local time"),
    "start": (*_TIME, "time", "time interval", "interval orar", "start time", "interval start",
              "from", "inceput", "ora inceput", "de la", "from time", "valid from", "valabil de la",
              "time interval from", "time interval start", "period start", "local time", "mtu"),
    "end": ("end time", "interval end", "stop", "to", "until", "sfarsit", "ora sfarsit", "pana la",
            "until time", "to time", "valid to", "valid until", "valabil pana la", "period end",
            "time interval to", "time interval end", "interval ending", "sfarsit interval"),
    "end_day": ("end date", "until date", "to date", "data sfarsit", "data de sfarsit"),
    "day": ("date", "data", "zi", "ziua", "delivery day", "zi de livrare", "ziua de livrare",
            "from date", "start date", "data inceput", "data de inceput"),
    "zone": ("time zone", "tz", "utc offset", "fus orar"),
    "tag": ("tag name", "tag path", "_field", "var name", "point", "point name", "variable",
            "variabila", "signal", "semnal", "parameter", "parametru", "marime", "item"),
    "value": ("var value", "valoare", "val"),
    "interval": ("int", "nr interval", "interval de decontare", "interval de dispecerizare"),
    "n_pct": ("dispozitie de reglaj", "dispozitia de reglaj", "ordin de reglaj"),
    "setpoint_mw": ("PfRS", "consemn"),
    "in_regulation": ("UTR", "telereglaj", "in telereglaj", "unitate in telereglaj",
                      "stare UTR", "status UTR", "UTR status", "UTR state", "stare telereglaj"),
    "issued": ("issued at", "issue time", "emis la", "data emiterii"),
    "quality": ("calitate",),
    "nf_mw": ("notificare fizica", "notificarea fizica"),
    "nfa_mw": ("notificare fizica aprobata", "notificarea fizica aprobata"),
    "dispatch_mw": ("DD", "dispozitie de dispecer", "dispozitia de dispecer",
                    "dispozitii de dispecer"),
    "brs_mw": ("banda", "banda de reglaj", "banda de reglaj secundar"),
    "rrsc_mw": ("rezerva de reglaj secundar la crestere", "RRS plus", "BRS plus"),
    "rrss_mw": ("rezerva de reglaj secundar la scadere", "RRS minus", "BRS minus"),
}  # fmt: skip

TIME_COLUMNS = ("time", "start", "day", "interval", "end", "end_day")
KEY_COLUMNS = ("unit", "zone", "tag", "series", *TIME_COLUMNS)
TOTAL_WORDS = frozenset({"total", "totals", "totalgeneral", "grandtotal", "sum", "suma"})
UNKNOWN_FLAG = -2
_FLAG_WORDS = {
    **dict.fromkeys(("true", "yes", "y", "t", "on", "da", "adevarat", "activ", "active"), 1),
    **dict.fromkeys(("enabled", "pornit"), 1),
    **dict.fromkeys(("false", "no", "n", "f", "off", "nu", "fals", "inactiv", "inactive"), 0),
    **dict.fromkeys(("disabled", "oprit"), 0),
}


def flag_of(text: str) -> int:
    if not text:
        return -1
    if number := re.fullmatch(r"([01])(?:[.,]0*)?(?:[eE][-+]?0+)?", text):
        return int(number[1])
    return _FLAG_WORDS.get(word_key(text), UNKNOWN_FLAG) if text.isalpha() else UNKNOWN_FLAG
