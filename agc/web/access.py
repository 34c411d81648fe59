"""The login and the certificate of the pages."""

import base64
import hmac
import ipaddress
import ssl
from collections.abc import Iterator

from connectors.host.secrets import load_certificate, read_secret
from connectors.model.errors import InputError
from realtime.config import Access, Config


class Login:
    """Basic authentication. Without a username in the settings, everyone is let in."""

    def __init__(self, access: Access) -> None:
        password = read_secret("http.password_file", access.password_file)
        if access.username and not password:
            raise InputError(f"http.password_file: {access.password_file} is empty")
        self._expected = f"{access.username}:{password}".encode() if access.username else None
        self._open = {"/healthz", "/readyz", *["/metrics"] * (not access.metrics_login)}

    def admits(self, path: str, authorization: str) -> bool:
        if self._expected is None or path in self._open:
            return True
        scheme, _, encoded = authorization.partition(" ")
        try:
            given = base64.b64decode(encoded, validate=True)
        except ValueError:
            return False
        return scheme.lower() == "basic" and hmac.compare_digest(given, self._expected)


def tls_context(access: Access) -> ssl.SSLContext | None:
    if access.cert_file is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    load_certificate(context, "http", access.cert_file, access.key_file)
    return context


def exposures(config: Config) -> Iterator[str]:
    """Warnings for a server that listens beyond this machine."""
    host, access = config.http_host, config.access
    try:
        is_local = ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_local = host == "localhost"
    if not is_local and not access.username:
        yield (
            f"the pages listen on {host} with no login, so anyone who reaches that address can "
            "read the commercial figures. Set http.username and http.password_file"
        )
    elif not is_local and not access.cert_file:
        yield (
            f"the pages listen on {host} with no TLS, so the password crosses the network in the "
            "clear. Set http.cert_file and http.key_file, unless a proxy does that"
        )
