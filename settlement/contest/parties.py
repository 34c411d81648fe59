"""Who sends a contest, and to whom: the section `[contest]` of the settings. Light to import."""

import msgspec


class Parties(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """What is empty is a blank in the letter."""

    company: str = ""
    address: str = ""
    code: str = ""  # Its EIC, or its code on the balancing market.
    contact: str = ""
    signatory: str = ""
    recipient: str = "CNTEE Transelectrica SA"
