"""All that the formulas need to know of a grid, as one value."""

from __future__ import annotations

import functools
from dataclasses import dataclass

from ..formulas.authalic import forward_series, inverse_series
from ..formulas.surface import Constants, Surface
from .ellipsoid import Figure, authalic_radius, crs_of


@dataclass(frozen=True)
class GridConstants:
    """The series take milliseconds to find, so each waits until it is used."""

    surface: Surface
    figure: Figure

    @functools.cached_property
    def forward(self) -> Constants:
        """Give the constants of kernels that start from a latitude."""
        return Constants(self.surface, forward_series(self.figure.flattening))

    @functools.cached_property
    def inverse(self) -> Constants:
        """Give the constants of kernels that end in a latitude."""
        return Constants(self.surface, inverse_series(self.figure.flattening))

    @property
    def radius(self) -> float:
        return authalic_radius(self.figure)

    @property
    def crs(self) -> str:
        return crs_of(self.figure)
