"""The share of each class among a group's rows, or in its area or length."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..engine.grouping import distinct
from ..errors import HealpolyError
from .columns import Column, Numbers, class_name
from .partials import Partial

_MOST_CLASSES = 1000


def class_names(labels: np.ndarray) -> list[str]:
    return list(map(class_name, labels.tolist()))


def shares_of(
    name: str,
    partial: Partial,
    every_class: bool = False,
    spelled: Callable[[np.ndarray], list[str]] = class_names,
) -> dict[str, Column]:
    """Give each class's share of the extent: for the classes that have some, or for ``every_class``."""
    (row, value, sizes), extent = partial.tallied, partial.moments["count"]
    codes, labels = value.labelled()
    used = np.arange(len(labels)) if every_class else distinct(codes)
    if len(used) > _MOST_CLASSES:
        raise HealpolyError(
            f"{name!r} has {len(used):,} distinct values, and shares are for up to {_MOST_CLASSES:,} "
            "classes: take mean for measurements, or mode"
        )
    table = np.zeros((len(used), len(extent)))
    table[np.searchsorted(used, codes), row] = sizes / extent[row]
    table[:, extent == 0] = np.nan
    return dict(zip(spelled(labels[used]), map(Numbers, table)))
