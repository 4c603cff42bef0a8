"""What a binning is to compute."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Optional, Union

from ..engine.checks import one_of
from ..errors import HealpolyError
from ..hints import Hint
from ..index.cells.arrays import Level
from ..index.cells.hierarchy import checked_level
from ..index.cells.surface_grid import SurfaceGrid
from ..times.dates import checked_time_format
from ..times.periods import PERIODS
from .definitions import OF_POINTS, checked_statistic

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
    time_format: str | None = None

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
        time_format: str | None = None,
    ) -> Plan:
        by_column = checked_agg(agg, OF_POINTS)
        categories = as_names(by)
        if every is not None:
            categories.append(one_of(every, "every", PERIODS))
            if every in by_column:
                raise HealpolyError(f"the periods will be named {every!r}: rename the input's {Hint.COLUMN}")
        elif time is not None:
            raise HealpolyError(
                f"{Hint.ARGUMENT('time')} is for {Hint.ARGUMENT('every')}: give that too, "
                f"as one of {', '.join(PERIODS)}"
            )
        if wide and not categories:
            raise HealpolyError(
                f"a wide table has a {Hint.COLUMN} for each category: "
                f"give {Hint.ARGUMENT('by')} or {Hint.ARGUMENT('every')} too"
            )
        plan = cls(
            grid,
            checked_level(grid, level),
            by_column,
            tuple(categories),
            weights,
            every,
            time,
            bool(wide),
            checked_time_format(time_format),
        )
        named = [f"{name}_{each}" for name, statistics in by_column.items() for each in statistics]
        refuse_twice(["cell", *categories, "count", "density_km2", *named])
        return plan

    def input_names(self) -> list[str]:
        """Give the keys of a batch's columns."""
        return list(dict.fromkeys([*self.by, *self.agg, *([] if self.weights is None else [WEIGHTS])]))

    def source_of(self, name: str) -> str:
        """Give the input's column behind one of ``input_names``."""
        if name == WEIGHTS and self.weights is not None:
            return self.weights
        return self.time if name == self.every and self.time is not None else name


def checked_agg(agg: Agg, choices: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    if not isinstance(agg or {}, Mapping):
        raise HealpolyError(f'agg is {agg!r}: give statistics by column, as in {{"mag": ["mean", "max"]}}')
    return {
        name: tuple(dict.fromkeys(checked_statistic(each, name, choices) for each in as_names(asked)))
        for name, asked in (agg or {}).items()
    }


def refuse_twice(names: list[str]) -> None:
    """Refuse a name that stands twice among those of a result's columns."""
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise HealpolyError(
            f"the result would have two {Hint.COLUMN}s named {twice!r}: rename the input's {Hint.COLUMN}"
        )


def as_names(names: object) -> list:
    """Give None, one name or several as a list."""
    if names is None:
        return []
    return list(names) if isinstance(names, (list, tuple, set)) else [names]
