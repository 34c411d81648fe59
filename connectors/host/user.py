"""Who is running this command, for receipts."""

import getpass
import os


def current_user() -> str:
    """The installed `agc` runs as the service's account, through sudo, which says for whom."""
    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        name = f"uid {os.getuid()}"
    return name.encode(errors="backslashreplace").decode()
