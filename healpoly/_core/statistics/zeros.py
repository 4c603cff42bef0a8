"""Rows at exactly 0,0, which is how many files say that a row has no place."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np

_NEAR, _AROUND = 0.5, 10  # degrees
_FEW = 5  # rows


@dataclass
class Zeros:
    """Counts them, and what speaks for their being a true place. Only batches that have one are searched."""

    count: int = 0
    rows: int = 0
    near: int = 0  # other rows close by, or on an axis as those of a lattice are
    around: int = 0  # other rows in the same part of the world

    def note(self, x: np.ndarray, y: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> None:
        """``x`` and ``y`` are the coordinates as written, and ``lon`` and ``lat`` the same in degrees."""
        self.rows += len(y)
        on_axis = np.flatnonzero(y == 0)
        if len(zeros := on_axis[x[on_axis] == 0]):
            distance = np.maximum(np.abs(lon - lon[zeros[0]]), np.abs(lat - lat[zeros[0]]))
            in_lattice = min(len(on_axis), int(np.count_nonzero(x == 0))) - len(zeros)
            self.count += len(zeros)
            self.near += int(np.count_nonzero(distance <= _NEAR)) - len(zeros) + in_lattice
            self.around += int(np.count_nonzero(distance <= _AROUND)) - len(zeros)

    def absorb(self, other: Zeros) -> None:
        self.count, self.rows, self.near, self.around = map(sum, zip(astuple(self), astuple(other)))

    def warning(self, hint: str) -> str:
        """Give "" unless they stand apart from the other rows. ``hint`` tells how to drop them."""
        others = self.rows - self.count
        is_striking = (others and self.count >= _FEW) or (others >= _FEW and not self.around)
        if self.near >= self.count or not is_striking:
            return ""
        amount = "1 row lies" if self.count == 1 else f"{self.count:,} rows lie"
        return f"{amount} at exactly 0,0, apart from the others. If that stands for no place, {hint}"
