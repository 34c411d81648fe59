"""Passwords and keys that are kept in files of their own."""

import ssl
from pathlib import Path

from connectors.model.errors import InputError


def read_secret(key: str, path: Path | None) -> str | None:
    if path is None:
        return None
    try:
        return path.read_text("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise InputError(f"{key}: cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{key}: {path} is not UTF-8 text") from None


def load_certificate(
    context: ssl.SSLContext, section: str, cert_file: Path, key_file: Path | None
) -> None:
    try:
        # An empty passphrase keeps OpenSSL from prompting for one.
        context.load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        cause = f"not a PEM certificate with its unencrypted key ({error})"
        raise InputError(f"{section}.cert_file and {section}.key_file: {cause}") from None
