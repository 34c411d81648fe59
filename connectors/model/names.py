"""Columns of names, held as small integers that index a list."""

from collections.abc import Iterable, Sequence
from itertools import chain, groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray


def positions(names: Sequence[str], among: Sequence[str]) -> NDArray[np.int32]:
    """Where each name stands in `among`; -1 where it does not."""
    if not names or names is among or names == among:
        return np.arange(len(names), dtype=np.int32)
    index = {name: position for position, name in enumerate(among)}
    return np.fromiter((index.get(name, -1) for name in names), np.int32, len(names))


def recode(codes: NDArray[Any], new_codes: NDArray[Any]) -> NDArray[Any]:
    """`new_codes[codes]`, which is often `codes` itself."""
    unchanged = codes.dtype == new_codes.dtype and (new_codes == np.arange(len(new_codes))).all()
    return codes if unchanged else new_codes.take(codes)


def sorted_union(lists: Iterable[Sequence[str]]) -> list[str]:
    """Quick when the lists are the same and already sorted, as they usually are."""
    differing = (names for names, _ in groupby(filter(None, lists)))
    return sorted(dict.fromkeys(chain.from_iterable(differing)))


def merge_names(
    columns: Sequence[tuple[Sequence[str], NDArray[Any]]],
) -> tuple[list[str], list[NDArray[Any]]]:
    """The sorted union of the lists, and each column's codes rewritten to index it."""
    merged = sorted_union(names for names, _ in columns)
    index: dict[str, int] = {}
    recoded = []
    for names, codes in columns:
        if len(codes) and names != merged:
            index = index or {name: position for position, name in enumerate(merged)}
            codes = np.array([index[name] for name in names], codes.dtype)[codes]
        recoded.append(codes)
    return merged, recoded
