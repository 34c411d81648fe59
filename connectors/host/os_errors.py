"""An error of the operating system as words, whose English is the error's own text."""

import socket
import ssl

from connectors.words import Joined, Message, Words, system_cause

_LOOK_UPS = {socket.EAI_NONAME: "live.unknown_host", socket.EAI_AGAIN: "live.no_name_service"}


def os_problem(error: OSError) -> Words:
    if error.args and isinstance(error.args[0], Message):
        return error.args[0]
    # OpenSSL's numbers are not the system's.
    if error.errno is None or isinstance(error, ssl.SSLError):
        return Message("live.timed_out") if isinstance(error, TimeoutError) else str(error)
    cause = Message(_LOOK_UPS[error.errno]) if error.errno in _LOOK_UPS else system_cause(error)
    files = Joined((repr(name) for name in (error.filename, error.filename2) if name), " -> ")
    return Joined([Message("live.errno", number=error.errno, cause=cause), files], ": ")
