"""Secondary regulation energy and reserves for the Romanian and Moldovan grids.

The names in `__all__` are the public API. Everything else, in every package, may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agc.api.accepting import accept, acceptances, undo_acceptance
    from agc.api.energy import integrate
    from agc.api.month import read_prices, reconcile, report
    from agc.api.reserves import available_energy, realised_reserves
    from connectors.tables.options import ReadOptions
    from connectors.words import InputError

__all__ = [
    "InputError",
    "ReadOptions",
    "accept",
    "acceptances",
    "available_energy",
    "integrate",
    "read_prices",
    "realised_reserves",
    "reconcile",
    "report",
    "undo_acceptance",
]

# Imported on first use, so that `agc --help` does not wait for NumPy and Arrow.
_HOMES = {
    "InputError": "connectors.words",
    "ReadOptions": "connectors.tables.options",
    "available_energy": "agc.api.reserves",
    "integrate": "agc.api.energy",
    "realised_reserves": "agc.api.reserves",
    **dict.fromkeys(("accept", "acceptances", "undo_acceptance"), "agc.api.accepting"),
    **dict.fromkeys(("read_prices", "reconcile", "report"), "agc.api.month"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'agc' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
