"""What a binning is to compute."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Optional, Union, cast

from ..engine.checks import one_of
from ..errors import HealpolyError, UsageError
from ..hints import Hint
from ..index.cells.arrays import Level
from ..index.cells.hierarchy import checked_level
from ..index.cells.surface_grid import SurfaceGrid
from ..times.forms import checked_time_format
from ..times.periods import ALL, EVERY, column_of
from ..times.time_choice import TimeColumns
from .definitions import OF_POINTS, checked_statistic

Names = Union[str, Iterable[str], None]
Agg = Optional[Mapping[str, Union[str, Iterable[str]]]]  # statistics by column

WEIGHTS = "__healpoly weights"  # their key among a batch's columns


class Plan(NamedTuple):
    """With ``every``, the last of ``by`` is the column of periods: see ``period``."""

    grid: SurfaceGrid
    level: int
    agg: dict[str, tuple[str, ...]]
    by: tuple[str, ...]
    weights: str | None = None
    every: str | None = None
    time: TimeColumns | None = None  # None until it is found
    wide: bool = False
    time_format: str | None = None
    by_spelling: tuple[str, ...] = ()  # the columns of ``agg`` that the user pinned as text

    @property
    def period(self) -> str | None:
        """The name of the column with each row's period, or its place in a cycle."""
        return self.every and column_of(self.every)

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
        time: str | Sequence[str] | None = None,
        wide: bool = False,
        time_format: str | None = None,
    ) -> Plan:
        by_column = checked_agg(agg, OF_POINTS)
        categories = as_names(by)
        if every is not None:
            if every == ALL:
                raise UsageError(
                    f"points of all times are counted together anyway: leave {Hint.ARGUMENT('every')} out"
                )
            period = column_of(one_of(every, "every", EVERY))
            categories.append(period)
            if period in by_column:
                raise HealpolyError(f"the periods will be named {period!r}: rename the input's {Hint.COLUMN}")
        elif time is not None:
            raise HealpolyError(
                f"{Hint.ARGUMENT('time')} is for {Hint.ARGUMENT('every')}: give that too, "
                f"as one of {', '.join(EVERY)}"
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
            _checked_time(time),
            bool(wide),
            checked_time_format(time_format),
        )
        named = [f"{name}_{each}" for name, statistics in by_column.items() for each in statistics]
        refuse_twice(["cell", *categories, "count", "density_km2", *named])
        return plan

    def input_names(self) -> list[str]:
        """Give the keys of a batch's columns."""
        return list(dict.fromkeys([*self.by, *self.agg, *([] if self.weights is None else [WEIGHTS])]))

    def statistics_of(self, name: str) -> tuple[str, ...]:
        """Give those of one of ``input_names``. Weights are added up."""
        return ("sum",) if name == WEIGHTS else self.agg.get(name, ())

    def source_of(self, name: str) -> TimeColumns:
        """Give the input's column behind one of ``input_names``. A time may have several."""
        if name == WEIGHTS and self.weights is not None:
            return self.weights
        return self.time if name == self.period and self.time is not None else name


def _checked_time(time: str | Sequence[str] | None) -> TimeColumns | None:
    if not isinstance(time, (list, tuple)):
        return cast(Optional[str], time)
    if not 1 <= len(time) <= 4:
        raise UsageError(
            f"{Hint.ARGUMENT('time')} names {len(time)} {Hint.COLUMN}s: give one, "
            "or those of the year, the month, the day and the hour, as far as there are any"
        )
    return time[0] if len(time) == 1 else tuple(time)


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
