"""The types of what the public calls take and give. One value gives a NumPy scalar in place of an array."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Union

import numpy as np
from numpy.typing import NDArray

Number = Union[float, np.floating, np.integer]
Level = Union[int, np.integer]
Levels = Union[Level, Iterable[Level]]
OneCell = Union[int, np.integer, str]  # an id or a token
Cells = Union[OneCell, None, Iterable[object]]

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Truths = NDArray[np.bool_]
Polygons = NDArray[np.object_]  # of shapely
