"""Merge the results of Dask's tasks, a few at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, TypeVar

import dask
from dask.delayed import Delayed

_FAN_IN = 8
_Result = TypeVar("_Result")


def tree(partials: Sequence[Delayed], merged: Callable[[Sequence[_Result]], _Result]) -> Delayed:
    while len(partials) > 1:
        merge = dask.delayed(merged, pure=True)
        partials = [merge(partials[start : start + _FAN_IN]) for start in range(0, len(partials), _FAN_IN)]
    return partials[0]
