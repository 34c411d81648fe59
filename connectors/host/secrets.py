"""Passwords and keys that are kept in files of their own."""

import ssl
from pathlib import Path

from connectors.host.os_errors import os_problem
from connectors.words import InputError, Message, system_cause


def read_secret(key: str, path: Path | None) -> str | None:
    if path is None:
        return None
    try:
        return path.read_text("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        problem = Message("live.secret_unreadable", path=path, cause=system_cause(error))
        raise InputError(problem, key) from None
    except UnicodeDecodeError:
        raise InputError(Message("live.secret_not_text", path=path), key) from None


def load_certificate(
    context: ssl.SSLContext, section: str, cert_file: Path, key_file: Path | None
) -> None:
    try:
        # An empty passphrase keeps OpenSSL from prompting for one.
        context.load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        problem = Message("live.not_a_certificate", section=section, cause=os_problem(error))
        raise InputError(problem) from None
