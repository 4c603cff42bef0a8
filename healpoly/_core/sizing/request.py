"""From what a user says of the cells' size to a grid and a level: the one rule of all front ends."""

from __future__ import annotations

from typing import Callable, NamedTuple, cast

from ..errors import HealpolyError, UsageError
from ..hints import Hint
from ..index.cells.arrays import Level
from ..index.cells.fitting import nearest_level
from ..index.cells.hierarchy import checked_level
from ..index.cells.surface_grid import SurfaceGrid
from ..index.grid import Grid, GridLike, as_grid, as_rhombic_grid
from .automatic import IdealSize, Size, area_of_width, round_area, size_near_area, squarest_size

AUTO = "auto"

Sampling = Callable[[SurfaceGrid], IdealSize]  # looks at the data, in the degrees of that grid


class SizeRequest(NamedTuple):
    """An area fits a grid, whose cells are squarest at ``latitude``; with a grid it takes the nearest level.

    With neither a level nor an area, the data decide. ``like`` is the size of another result.
    """

    level: Level | None = None
    area_km2: float | None = None
    grid: GridLike = None
    latitude: float | str | None = None
    like: Size | None = None
    square: bool = False  # fit the squarest grid for the data, whatever else sets the area

    @classmethod
    def of_width(cls, metres: float) -> SizeRequest:
        """Ask for cells with the area of a square of that width."""
        return cls(area_km2=area_of_width(metres))

    @property
    def is_automatic(self) -> bool:
        return self.level is None and self.area_km2 is None and self.like is None

    @property
    def needs_sample(self) -> bool:
        return self.is_automatic or self.latitude == AUTO or self.square

    def resolved(self, sampling: Sampling | None, recorded: GridLike = None, of_cells: bool = False) -> Size:
        """``recorded`` is the input's grid. Only input that is ``of_cells`` cannot leave it.

        ``sampling`` is called only if the size depends on the data, and is None where there are none.
        """
        self._check(sampling is not None, of_cells)
        if self.like is not None:
            if self.grid is not None and as_grid(self.grid) != self.like.grid:
                raise UsageError(
                    f"{Hint.ARGUMENT('like')} is on {self.like.grid}: leave {Hint.ARGUMENT('grid')} out"
                )
            return self.like
        named = self.grid
        if named is None and (of_cells or self.area_km2 is None):
            named = as_grid(recorded) if of_cells else recorded
        grid, area = as_grid(named), self.area_km2
        if not (self.needs_sample and sampling):
            if area is None:
                return Size(grid, checked_level(grid, self.level))
            if named is None:
                return Size(*Grid.fit(area, cast("float | None", self.latitude)))
            return Size(grid, nearest_level(grid, area))
        ideal = sampling(grid)
        if self.level is not None:
            area = grid.area(checked_level(grid, self.level)) / 1e6
        if area is not None or self.square:
            return squarest_size(round_area(ideal.area_km2) if area is None else area, ideal.lat)
        size = size_near_area(ideal.area_km2, ideal.lat, None if named is None else grid)
        return size if ideal.finest_level is None else Size(size.grid, min(size.level, ideal.finest_level))

    def rhombic(self, sampling: Callable[[Grid], IdealSize], recorded: GridLike = None) -> tuple[Grid, int]:
        """Resolve the size on a rhombic grid, since triangles have no overlaps."""
        grid, level = self.resolved(lambda grid: sampling(as_rhombic_grid(grid)), recorded)
        return as_rhombic_grid(grid), level

    def _check(self, has_data: bool, of_cells: bool) -> None:
        level, area, latitude = map(Hint.ARGUMENT, ("level", "area_km2", "latitude"))
        sizes = [each for each in (self.level, self.area_km2, self.like) if each is not None]
        if self.like is not None and len(sizes) > 1:
            raise UsageError(f"{Hint.ARGUMENT('like')} sets the size: leave out {level} and {area}")
        if len(sizes) > 1 or not (sizes or has_data):
            raise UsageError(
                f"give only one of {level} and {area}" if sizes else f"give one of {level} and {area}"
            )
        if isinstance(self.latitude, str) and self.latitude != AUTO:
            raise HealpolyError(f'{latitude} is {self.latitude!r}: give degrees, or "{AUTO}"')
        if self.latitude is not None and of_cells:
            raise UsageError(f"the input holds cells, which stay on their own grid: leave {latitude} out")
        is_needless = self.latitude == AUTO and self.is_automatic
        if self.latitude is not None and not is_needless and (self.area_km2 is None or self.grid is not None):
            raise UsageError(
                f"{latitude} fits a grid: give it with {area}, and without {Hint.ARGUMENT('grid')}"
            )
        if self.latitude == AUTO and not has_data:
            raise UsageError(f"{latitude} {AUTO} has no data to go by here: give degrees, such as 51.5")
