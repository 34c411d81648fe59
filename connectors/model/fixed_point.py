"""Decimal quantities as whole millionths, so that sums are exact."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

MICRO = 1_000_000
# An empty cell. Far from any figure, so that one used by mistake cannot look right.
EMPTY = -(2**62)

# A written tie such as 0.1234565 may parse to the float just below it. Two ulps restore it.
_TIE_NUDGE = 1 + 2**-51


def to_micro(values: ArrayLike) -> NDArray[np.int64]:
    """Millionths of finite values (so MW become W), rounded half away from zero."""
    floats = np.asarray(values, dtype=np.float64)
    magnitude = np.floor(np.abs(floats) * (MICRO * _TIE_NUDGE) + 0.5)
    return np.copysign(magnitude, floats).astype(np.int64)


def format_fixed(scaled: int, decimals: int = 6) -> str:
    """A count of 10**-decimals as a decimal number: 1500000 gives 1.500000."""
    whole, fraction = divmod(abs(scaled), 10**decimals)
    return f"{'-' if scaled < 0 else ''}{whole}.{fraction:0{decimals}d}"


def trimmed(scaled: int, decimals: int = 6) -> str:
    """Exact, without trailing zeros: 1500000 millionths give 1.5."""
    return format_fixed(int(scaled), decimals).rstrip("0").rstrip(".")
