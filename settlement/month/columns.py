"""The columns of a month's tables. A title is in the catalogue under `title`, or else the name."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from connectors.model.money import CENT_DECIMALS
from connectors.tables.writing.listing import Figures, Label, Labels
from connectors.words import Message


def labels(
    name: str, texts: Sequence[Label], codes: NDArray[Any] | None = None, title: str = ""
) -> Labels:
    """With no `codes`, there is a row for each text."""
    codes = np.arange(len(texts)) if codes is None else codes
    return Labels(name, Message(f"month.column.{title or name}"), texts, codes)


def figures(
    name: str, values: ArrayLike, decimals: int = 0, title: str = "", *, highlight: bool = False
) -> Figures:
    heading = Message(f"month.column.{title or name}")
    return Figures(name, heading, np.asarray(values, np.int64), decimals, highlight)


def money(
    name: str, values: ArrayLike, currency: str, title: str = "", decimals: int = CENT_DECIMALS
) -> Figures:
    heading = Message(f"month.column.{title or name}", currency=currency)
    return Figures(name, heading, np.asarray(values, np.int64), decimals)
