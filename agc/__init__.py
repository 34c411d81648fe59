"""Secondary regulation energy and reserves for the Romanian and Moldovan grids.

The names in `__all__` are the public API. Everything else, in every package, may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agc.api.energy import IntervalResult, integrate
    from connectors.errors import InputError
    from connectors.tables.options import ReadOptions

__all__ = ["InputError", "IntervalResult", "ReadOptions", "integrate"]

# Imported on first use, so that `agc --help` does not wait for NumPy and Arrow.
_HOMES = {
    "InputError": "connectors.errors",
    "IntervalResult": "agc.api.energy",
    "ReadOptions": "connectors.tables.options",
    "integrate": "agc.api.energy",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'agc' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
