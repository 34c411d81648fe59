"""This program's version, as manifests and metrics report it."""

from functools import cache


@cache
def program_version() -> str:
    from importlib.metadata import version

    return version("agc-integrator")
