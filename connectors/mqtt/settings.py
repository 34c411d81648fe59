"""The [mqtt] section of the settings."""

import os
import ssl
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from connectors.host.os_errors import os_problem
from connectors.host.secrets import load_certificate, read_secret
from connectors.words import InputError, Message

PASSWORD_VARIABLE = "AGC_MQTT_PASSWORD"

Text = Annotated[str, msgspec.Meta(min_length=1)]


class MqttSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The password is not a field, so that no print of the settings can show it."""

    host: Text = "127.0.0.1"
    port: Annotated[int, msgspec.Meta(ge=1, le=65535)] = 1883
    client_id: Text = "agc-integrator"
    version: Literal["3.1.1", "5"] = "3.1.1"
    signal_topic: Text = "agc/#"
    schedule_topic: Text = "agc-schedule/#"
    keepalive_s: Annotated[int, msgspec.Meta(ge=2, le=3600)] = 20
    session_expiry_s: Annotated[int, msgspec.Meta(ge=1, le=2**32 - 1)] = 30 * 86_400
    username: str | None = None
    username_file: Path | None = None
    password_file: Path | None = None
    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    @property
    def address(self) -> str:
        return f"{self.host}:{self.port}"

    def login(self) -> tuple[str | None, str | None]:
        username = self.username or read_secret("mqtt.username_file", self.username_file)
        password = os.environ.get(PASSWORD_VARIABLE) or read_secret(
            "mqtt.password_file", self.password_file
        )
        if password and not username:
            raise InputError(Message("mqtt.no_username"), "mqtt")
        return username, password

    def tls_context(self) -> ssl.SSLContext | None:
        """The broker's certificate and name are always verified."""
        files = {"ca_file": self.ca_file, "cert_file": self.cert_file, "key_file": self.key_file}
        for key, path in files.items():
            if path and not self.tls:
                raise InputError(Message("mqtt.needs_tls", key=key))
            if path and not os.access(path, os.R_OK):
                raise InputError(Message("mqtt.unreadable", key=key, path=path))
        if not self.tls:
            return None
        if self.key_file and not self.cert_file:
            raise InputError(Message("mqtt.needs_certificate"))
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            problem = Message("mqtt.not_pem", path=self.ca_file, cause=os_problem(error))
            raise InputError(problem) from None
        if self.cert_file:
            load_certificate(context, "mqtt", self.cert_file, self.key_file)
        return context
