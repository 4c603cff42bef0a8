"""A raster's steps and pixels as the user chooses them, and the binner that averages steps by period."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Callable, NamedTuple

import numpy as np

from ..._core.errors import HealpolyError
from ..._core.hints import Hint
from ..._core.overlaps.pixel_values import Values
from ..._core.overlaps.pixels import Window
from ..._core.overlaps.rasters import Pixels, RasterBinner
from ..._core.overlaps.stored_values import without_missing
from ..._core.overlaps.summaries import OverlapPlan, merged
from ..._core.statistics.binning import Summary
from ..._core.statistics.columns import Labels, grouped_by_category
from ..._core.statistics.table import CellColumns
from ..._core.times.periods import ALL, period_starts, step_of
from ..._core.values.findings import Findings
from ..cf.steps import COORDINATES_KEY, Choice, Label, by_period, plain, recorded, time_among

if TYPE_CHECKING:
    from ..._tables.conditions import Condition
    from .cf_raster import CfRaster
    from .gdal_raster import GdalRaster


class _PixelPeriods(NamedTuple):
    """Where each scan line has a time of its own, each period becomes a step with only its own pixels."""

    name: str  # of the variable of times
    every: str
    starts: np.ndarray

    @classmethod
    def of(cls, whole: CfRaster | GdalRaster, every: str) -> _PixelPeriods | None:
        if not hasattr(whole, "pixel_times") or not (found := whole.pixel_times()):
            return None
        step = "year" if every == ALL else step_of(every)
        starts = np.unique(period_starts(found[1][~np.isnat(found[1])], step))
        return cls(found[0], step, starts) if len(starts) else None

    def holds(self, period: int, times: np.ma.MaskedArray) -> np.ndarray:
        return (period_starts(times.data, self.every) == self.starts[period]) & ~np.ma.getmaskarray(times)


class ChosenRaster:
    """A condition on a label chooses steps, which spares reading the others. Any other one masks pixels."""

    def __init__(self, whole: CfRaster | GdalRaster, choice: Choice) -> None:
        self.whole, self._missing, self.bands, self.chunk = whole, choice.missing, whole.bands, whole.chunk
        labels, keep = whole.labels, np.ones(whole.step_count, bool)
        self.findings = Findings()
        by_name = {each.name: each.values for each in labels}
        for condition in (each for each in choice.where if each.column in by_name):
            keep &= self._holds(condition, by_name[condition.column])
        self._of_pixels = [each for each in choice.where if each.column not in by_name]
        self._latest: tuple[object, np.ndarray | None] = None, None
        self._by_pixel = None
        if choice.every and not any(each.is_time for each in labels):
            self._by_pixel = _PixelPeriods.of(whole, choice.every)
        if periods := self._by_pixel:
            count = len(periods.starts)
            own = Label(periods.name, periods.name, np.ma.array(np.tile(periods.starts, len(keep))))
            labels = [own, *(each._replace(values=each.values.repeat(count)) for each in labels)]
            keep = keep.repeat(count)
        self.times = None  # of the steps themselves, where those are averaged
        if choice.every:
            keep &= ~np.ma.getmaskarray((time := time_among(labels)).values)
            self.times, labels = plain(time.values)[keep], by_period(labels, choice.every)
            if choice.every == ALL:  # steps are read by their labels; this one is dropped in the end
                labels.append(Label(ALL, None, np.ma.zeros(len(keep), np.int64), is_spare=True))
        elif whole.is_swath:  # orbits give one mean, though each has its own time
            labels = [each for each in labels if len(set(each.values.tolist())) > 1]
        self.chosen = np.flatnonzero(keep)
        self.spare = {each.name for each in labels if each.is_spare}
        self.steps = {each.name: Labels.of(self.chosen, plain(each.values)) for each in labels}

    def _holds(self, condition: Condition, values: np.ndarray) -> np.ndarray:
        from ..._tables.column_tests import holds_in  # slow to import

        return holds_in(condition, values, self.findings)

    @property
    def pixels(self) -> Pixels:
        return self.whole.pixels

    def read(self, band: str, step: int, window: Window) -> Values:
        key, periods = (step, window), self._by_pixel
        step, period = divmod(int(self.chosen[step]), len(periods.starts) if periods else 1)
        if (self._of_pixels or periods) and self._latest[0] != key:  # the bands share a mask
            tests = [
                self._holds(each, self.whole.compared(each.column, step, window)) for each in self._of_pixels
            ]
            if periods:
                tests.append(periods.holds(period, self.whole.compared(periods.name, step, window)))
            self._latest = key, functools.reduce(np.logical_and, tests)
        return without_missing(self.whole.read(band, step, window), self._missing).only(self._latest[1])


class TileBinner(RasterBinner):
    """Which spare labels are needed, and how many steps a period has, shows only once all tiles are seen."""

    def __init__(self, plan: OverlapPlan, spare: Sequence[str], every: str | None) -> None:
        super().__init__(plan)
        self.spare, self.every = spare, every
        self.findings = Findings()
        self.notes: dict[str, None] = {}  # the tiles' warnings, each once
        self._times: dict[tuple[object, ...], set[object]] = defaultdict(set)  # by the labels of a step
        self._placed: set[tuple[object, ...]] = set()  # the labels of a step, and last where its tile lies

    def admit(self, raster: ChosenRaster) -> None:
        """Note a tile's steps, and give it the labels of the first tile."""
        if set(raster.steps) - raster.spare != set(self.plan.by) - set(self.spare):
            raise HealpolyError("its dimensions are not those of the first tile: bin them apart")
        self.findings.absorb(raster.findings)
        raster.findings = self.findings  # its pixels are yet to be read
        absent = Labels(np.full(len(raster.chosen), -1), np.empty(0))
        raster.steps = {name: raster.steps.get(name, absent) for name in self.plan.by}
        place = _place_of(raster.pixels) if self.spare and len(raster.chosen) else None
        for step, labels in enumerate(_rows(list(raster.steps.values()), len(raster.chosen))):
            self._placed.add((*labels, place))
            self._times[labels].add(None if raster.times is None else raster.times[step])

    def absorb(self, other: TileBinner) -> None:  # type: ignore[override]
        super().absorb(other)
        self.notes.update(other.notes)
        self.findings.absorb(other.findings)
        self._placed |= other._placed
        for labels, times in other._times.items():
            self._times[labels] |= times

    def total(self) -> tuple[OverlapPlan, Summary]:
        plan, summary = super().total()
        if self.every and len(summary.nested):
            groups, categories = grouped_by_category(summary.categories, len(summary.nested))
            counts = np.array([len(self._times[each]) for each in _rows(categories, len(groups.sizes))])
            summary = _scaled(summary, 1 / counts[groups.of_each_row()])
        kept = list(range(len(plan.by)))
        for spare in reversed([each for each in kept if plan.by[each] in self.spare]):
            # Tiles that lie apart need no label to tell them apart, unless it is their time.
            is_time = any(isinstance(labels[spare], np.datetime64) for labels in self._placed)
            others = [each for each in kept if each != spare] + ([] if is_time else [-1])
            with_it, without = (
                {tuple(row[k] for k in own) for row in self._placed} for own in ([spare, *others], others)
            )
            if len(with_it) == len(without):
                kept.remove(spare)
        if len(kept) == len(plan.by):
            return plan, summary
        plan = plan._replace(by=tuple(plan.by[each] for each in kept))
        return plan, merged(plan, [summary._replace(categories=[summary.categories[each] for each in kept])])

    def result(self, warn: Callable[[str], None]) -> CellColumns:
        for note in [*self.notes, *self.findings.doubts()]:
            warn(note)
        if not self._times:
            warn(f"no step meets {Hint.ARGUMENT('where')}: check its values")
        result = super().result(warn)
        for name, values in zip(self.plan.by, map(set, zip(*self._times))):
            if name not in (*result.by, ALL) and len(values) == 1:
                result.facts.setdefault(COORDINATES_KEY, {})[name] = recorded(values.pop())
        if self.every in (None, ALL):
            return result
        return result._replace(facts={**result.facts, "every": self.every})


def _place_of(pixels: Pixels) -> object:
    """Give something that is equal for tiles with the same pixels."""
    return tuple(np.asarray(each).flat[:: each.size // 8 + 1].tobytes() for each in pixels[:2])


def _rows(columns: Sequence[Labels], count: int) -> list[tuple[object, ...]]:
    """Give each row's labels. NaN and NaT become None, which equals itself."""
    lists = [[*(each if each == each else None for each in column.labels), None] for column in columns]
    return [tuple(own[column.codes[row]] for own, column in zip(lists, columns)) for row in range(count)]


def _scaled(summary: Summary, factor: np.ndarray) -> Summary:
    """Turn the totals over a period's steps into those of its average step. Means and extremes stay."""
    partials = {}
    for name, each in summary.partials.items():
        moments = {key: own if key in ("min", "max") else own * factor for key, own in each.moments.items()}
        tally = each.tally and each.tally._replace(sizes=each.tally.sizes * factor[each.tally.group])
        partials[name] = each._replace(moments=moments, tally=tally)
    return summary._replace(sizes=summary.sizes * factor, partials=partials)
