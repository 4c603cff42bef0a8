"""The types of what the public calls take and give. One value gives a NumPy scalar in place of an array."""

from __future__ import annotations

import collections
from collections.abc import Iterable
from typing import TYPE_CHECKING, Union

import numpy as np

if TYPE_CHECKING or hasattr(np.ndarray, "__class_getitem__"):
    from numpy.typing import NDArray
else:  # the NumPy 1.20 of QGIS on macOS has no types of arrays
    NDArray = collections.defaultdict(lambda: np.ndarray)

Number = Union[float, np.floating, np.integer]
Level = Union[int, np.integer]
Levels = Union[Level, Iterable[Level]]
OneCell = Union[int, np.integer, str]  # an id or a token
Cells = Union[OneCell, None, Iterable[object]]

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Truths = NDArray[np.bool_]
Tokens = NDArray[np.str_]
Polygons = NDArray[np.object_]  # of shapely
