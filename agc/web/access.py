"""The login and the certificate of the pages."""

import base64
import hmac
import ipaddress
import ssl
from collections.abc import Iterator

from agc.settings.shape import HttpSettings
from connectors.host.secrets import load_certificate, read_secret
from connectors.words import InputError, Message, Words


class Login:
    """Basic authentication. Without a username in the settings, everyone is let in."""

    def __init__(self, http: HttpSettings) -> None:
        password = read_secret("http.password_file", http.password_file)
        if http.username and not password:
            raise InputError(Message("pages.empty_password", file=http.password_file))
        self._expected = f"{http.username}:{password}".encode() if http.username else None
        self._open = {"/healthz", "/readyz", *["/metrics"] * (not http.metrics_login)}

    def admits(self, path: str, authorization: str) -> bool:
        if self._expected is None or path in self._open:
            return True
        scheme, _, encoded = authorization.partition(" ")
        try:
            given = base64.b64decode(encoded, validate=True)
        except ValueError:
            return False
        return scheme.lower() == "basic" and hmac.compare_digest(given, self._expected)


def tls_context(http: HttpSettings) -> ssl.SSLContext | None:
    if http.cert_file is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    load_certificate(context, "http", http.cert_file, http.key_file)
    return context


def exposures(http: HttpSettings) -> Iterator[Words]:
    """Warnings for a server that listens beyond this machine."""
    host = http.host
    try:
        is_local = ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_local = host == "localhost"
    if not is_local and not http.username:
        yield Message("pages.no_login", host=host)
    elif not is_local and not http.cert_file:
        yield Message("pages.no_tls", host=host)
