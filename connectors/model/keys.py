"""A code and a number in one integer, which sorts and compares as the pair does."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Room for epoch milliseconds until 2109, which leaves two million codes.
_NUMBER_BITS = 42


def pair_keys(code: NDArray[Any], number: NDArray[Any] | int) -> NDArray[np.int64]:
    """`number` is a time in milliseconds, or anything else from 0 up to as much."""
    keys: NDArray[np.int64] = np.left_shift(code, _NUMBER_BITS, dtype=np.int64)
    if keys.shape != np.shape(number):
        return np.add(keys, number, dtype=np.int64)
    keys += number  # In place, since a day of signals has millions of rows.
    return keys


def codes_of(keys: NDArray[Any]) -> NDArray[np.int64]:
    return keys >> _NUMBER_BITS


def numbers_of(keys: NDArray[Any]) -> NDArray[np.int64]:
    return keys & (1 << _NUMBER_BITS) - 1
