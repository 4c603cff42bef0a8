"""What a binning is to compute."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Optional, Union

from .._cells.arrays import Level
from .._cells.hierarchy import checked_level
from .._cells.surface_grid import SurfaceGrid
from .._engine.checks import one_of
from .._errors import HealpolyError
from .partials import ALL_STATISTICS, STATISTICS
from .periods import PERIODS

Names = Union[str, Iterable[str], None]
Agg = Optional[Mapping[str, Union[str, Iterable[str]]]]  # statistics by column

WEIGHTS = "__healpoly weights"  # their key among a batch's columns


class Plan(NamedTuple):
    """With ``every``, the last of ``by`` is a column of that name: the start of each row's period."""

    grid: SurfaceGrid
    level: int
    agg: dict[str, tuple[str, ...]]
    by: tuple[str, ...]
    weights: str | None = None
    every: str | None = None
    time: str | None = None  # None until it is found
    wide: bool = False

    @classmethod
    def checked(
        cls,
        grid: SurfaceGrid,
        level: Level,
        agg: Agg = None,
        by: Names = None,
        *,
        weights: str | None = None,
        every: str | None = None,
        time: str | None = None,
        wide: bool = False,
    ) -> Plan:
        if not isinstance(agg or {}, Mapping):
            raise HealpolyError(
                f'agg is {agg!r}: give statistics by column, as in {{"mag": ["mean", "max"]}}'
            )
        wanted = {
            name: tuple(dict.fromkeys(_checked_statistic(each, name) for each in as_names(asked)))
            for name, asked in (agg or {}).items()
        }
        categories = as_names(by)
        if every is not None:
            categories.append(one_of(every, "every", PERIODS))
            if every in wanted:
                raise HealpolyError(f"the periods' column will be named {every!r}: rename the input's column")
        elif time is not None:
            raise HealpolyError(
                f"time names the column for every: give that too, as one of {', '.join(PERIODS)}"
            )
        if wide and not categories:
            raise HealpolyError("a wide table has a column for each category: give by or every too")
        plan = cls(
            grid, checked_level(grid, level), wanted, tuple(categories), weights, every, time, bool(wide)
        )
        names = plan.result_names()
        if twice := [name for name in names if names.count(name) > 1]:
            raise HealpolyError(
                f"the result would have two columns named {twice[0]!r}: rename the input's column"
            )
        return plan

    def result_names(self) -> list[str]:
        named = [f"{name}_{each}" for name, wanted in self.agg.items() for each in wanted]
        return ["cell", *self.by, "count", "density_km2", *named]

    def zero_when_empty(self) -> set[str]:
        """The result's columns that are 0, and not missing, where there is no row."""
        counted = {f"{name}_{each}" for name in self.agg for each in ("count", "sum", "nunique")}
        return {"count", "density_km2", *counted}

    def input_names(self) -> list[str]:
        """The keys of a batch's columns."""
        return list(dict.fromkeys([*self.by, *self.agg, *([] if self.weights is None else [WEIGHTS])]))

    def source_of(self, name: str) -> str:
        """The input's column behind one of ``input_names``."""
        if name == WEIGHTS and self.weights is not None:
            return self.weights
        return self.time if name == self.every and self.time is not None else name


def _checked_statistic(statistic: object, name: str) -> str:
    if not isinstance(statistic, str) or statistic not in ALL_STATISTICS:
        raise HealpolyError(
            f"a statistic of {name!r} is {statistic!r}: give one of {', '.join(STATISTICS)}, "
            "or a quantile such as p90 or p2.5"
        )
    return statistic


def as_names(names: object) -> list:
    """None, one name, or several."""
    if names is None:
        return []
    return list(names) if isinstance(names, (list, tuple, set)) else [names]
