"""Columns of names, held as small integers that index a list."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def positions(names: Sequence[str], among: Sequence[str]) -> NDArray[np.int32]:
    """Where each name stands in `among`; -1 where it does not."""
    if names is among or names == among:
        return np.arange(len(names), dtype=np.int32)
    index = {name: position for position, name in enumerate(among)}
    return np.fromiter((index.get(name, -1) for name in names), np.int32, len(names))


def merge_names(
    columns: Sequence[tuple[Sequence[str], NDArray[Any]]],
) -> tuple[list[str], list[NDArray[Any]]]:
    """The sorted union of the lists, and each column's codes rewritten to index it."""
    first_names = columns[0][0]
    if all(names == first_names for names, _ in columns) and sorted(first_names) == first_names:
        return list(first_names), [codes for _, codes in columns]
    merged = sorted(dict.fromkeys(name for names, _ in columns for name in names))
    index = {name: position for position, name in enumerate(merged)}
    recoded = [
        codes if names == merged else np.array([index[n] for n in names], codes.dtype)[codes]
        for names, codes in columns
    ]
    return merged, recoded
