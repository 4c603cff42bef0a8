"""Statistics weighted by overlap: what to compute, partial results, and the columns that they give."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..engine.checks import refuse_too_many
from ..index.cells.hierarchy import nested_to_ids
from ..index.cells.rhombic_grid import RhombicGrid
from ..statistics import binning
from ..statistics.binning import Summary
from ..statistics.columns import Column, Labels, Numbers
from ..statistics.definitions import BY_OVERLAP, NEED_TALLY, finished
from ..statistics.meanings import COUNT, EXTENTS, Meaning
from ..statistics.plan import Agg, Plan, checked_agg, refuse_twice
from ..statistics.shares import shares_of
from ..statistics.table import CellColumns
from .weighted import weighted_partial

WHICH_STATISTIC = "sum for counts such as people, mean for measurements such as heights, mode for classes"
FEATURES = "__healpoly features"  # the key of a partial result that counts those which reach into a cell


class OverlapPlan(NamedTuple):
    grid: RhombicGrid
    level: int
    agg: dict[str, tuple[str, ...]]
    by: tuple[str, ...] = ()
    units: Mapping[str, str] = {}  # of the sources that state one


def checked_overlap_agg(agg: Agg) -> dict[str, tuple[str, ...]]:
    return checked_agg(agg, BY_OVERLAP)


def merged(plan: OverlapPlan, parts: Sequence[Summary]) -> Summary:
    """Rows of the same cell and category become one, also within a part."""
    return binning.merge(Plan(plan.grid, plan.level, plan.agg, plan.by), parts)


class OverlapSummaries:
    """Collects partial results, and merges them once they could hold many a cell twice."""

    def __init__(self, plan: OverlapPlan) -> None:
        self._plan, self._parts, self._rows, self._merged_rows = plan, [_nothing(plan)], 0, 0

    def add(self, summary: Summary) -> None:
        """``summary`` has each cell and category once."""
        self._parts = [*self._parts, summary] if self._rows else [summary]
        self._rows += len(summary.nested)
        if self._rows > 2 * self._merged_rows + (1 << 20):
            self.total()

    def total(self) -> Summary:
        if len(self._parts) > 1 or (
            self._rows > self._merged_rows and (np.diff(self._parts[0].nested) < 0).any()
        ):
            self._parts = [merged(self._plan, self._parts)]
        self._rows = self._merged_rows = len(self._parts[0].nested)
        refuse_too_many(self._rows)
        return self._parts[0]


def _nothing(plan: OverlapPlan) -> Summary:
    whole, real = np.empty(0, np.int64), np.empty(0)
    partials = {
        name: weighted_partial(name, statistics, Numbers(real), whole, real, real)
        for name, statistics in plan.agg.items()
    }
    return Summary(whole, [Labels(whole, real) for _ in plan.by], real, partials)


def overlap_result(plan: OverlapPlan, summary: Summary, extent: str, counted: bool = False) -> CellColumns:
    """``extent`` is AREA or LENGTH.

    With ``counted``, a column says how many features reach into each cell.
    """
    over = EXTENTS[extent]
    found: list[tuple[str, Column, Meaning]] = []
    if counted:
        counts = summary.partials[FEATURES].moments["count"] if len(summary.nested) else summary.nested
        found.append((COUNT, Numbers(counts), Meaning("features")))
    found.append((extent, Numbers(summary.sizes), Meaning(over, over=over)))
    for source, statistics in plan.agg.items():
        partial, weight = summary.partials[source], extent
        if (np.abs(partial.moments["count"] - summary.sizes) > 1e-12 * summary.sizes).any():
            weight = f"{source}_{extent}"
            found.append((weight, Numbers(partial.moments["count"]), Meaning(over, str(source), over)))
        for statistic in statistics:
            unit = "" if statistic in NEED_TALLY else plan.units.get(source, "")
            meaning = Meaning(statistic, str(source), over, weight, unit=unit)
            if statistic == "shares":
                shares = shares_of(source, partial).items()
                found += [
                    (f"{source}_share_{label}", each, meaning._replace(label=label)) for label, each in shares
                ]
            else:
                found.append((f"{source}_{statistic}", finished(statistic, partial), meaning))
    refuse_twice(["cell", *plan.by, *(name for name, _, _ in found)])
    columns: dict[str, Column] = {
        "cell": Numbers(nested_to_ids(plan.grid, summary.nested, plan.level)),
        **dict(zip(plan.by, summary.categories)),
        **{name: column for name, column, _ in found},
    }
    facts = {"grid": str(plan.grid), "level": plan.level, "by": list(plan.by)}
    return CellColumns(plan.grid, columns, {name: meaning for name, _, meaning in found}, facts)
