"""A bridge's quality code, read by its source's scheme."""

from connectors.model.quality import Scheme, verdict
from connectors.payloads.refusals import RefusalError, shown
from connectors.words import Message

# Stands for a code that the settings promise and the message lacks. None is a code left out
# where the format allows that.
MISSING = object()
NOT_SENT = object()  # Where a bridge sends codes for some tags only.


def is_good(scheme: Scheme, code: object) -> bool:
    """Raises RefusalError for what is no code of this scheme."""
    if scheme == "none" or code is NOT_SENT or (code is None and scheme in ("opcua", "sparkplug")):
        return True
    if code is None or code is MISSING:
        raise RefusalError("bad_value", Message("payloads.no_code"))
    if (found := verdict(scheme, code)) is None:
        detail = Message("payloads.not_a_code", code=shown(code), scheme=scheme)
        raise RefusalError("bad_value", detail)
    return found
