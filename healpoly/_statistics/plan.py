"""What a binning is to compute."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Optional, Union

from .._cells.arrays import Level
from .._cells.hierarchy import checked_level
from .._cells.surface_grid import SurfaceGrid
from .._engine.checks import one_of
from .._errors import HealpolyError
from .partials import STATISTICS

Names = Union[str, Iterable[str], None]
Agg = Optional[Mapping[str, Union[str, Iterable[str]]]]  # statistics by column


class Plan(NamedTuple):
    grid: SurfaceGrid
    level: int
    agg: dict[str, tuple[str, ...]]
    by: tuple[str, ...]

    @classmethod
    def checked(cls, grid: SurfaceGrid, level: Level, agg: Agg = None, by: Names = None) -> Plan:
        if not isinstance(agg or {}, Mapping):
            raise HealpolyError(
                f'agg is {agg!r}: give statistics by column, as in {{"mag": ["mean", "max"]}}'
            )
        wanted = {
            name: tuple(
                dict.fromkeys(
                    one_of(each, f"a statistic of {name!r}", STATISTICS) for each in as_names(asked)
                )
            )
            for name, asked in (agg or {}).items()
        }
        plan = cls(grid, checked_level(grid, level), wanted, tuple(as_names(by)))
        names = plan.result_names()
        if twice := [name for name in names if names.count(name) > 1]:
            raise HealpolyError(
                f"the result would have two columns named {twice[0]!r}: rename the input's column"
            )
        return plan

    def result_names(self) -> list[str]:
        named = [f"{name}_{each}" for name, wanted in self.agg.items() for each in wanted]
        return ["cell", *self.by, "count", "density_km2", *named]

    def input_names(self) -> list[str]:
        return list(dict.fromkeys([*self.by, *self.agg]))


def as_names(names: object) -> list:
    """None, one name, or several."""
    if names is None:
        return []
    return list(names) if isinstance(names, (list, tuple, set)) else [names]
