"""Passwords that are kept in files of their own."""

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
