"""A map of any column of cells, in an equal-area view."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Callable, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from .._cells.fitting import area_text, length_text
from .._cells.surface_grid import draw_cells
from .._engine.grouping import distinct
from .._grids.grids import GridLike
from .._statistics.definitions import Kind
from .._statistics.meanings import Meaning
from .._statistics.table import Stated
from .._tables.cell_table import CellTable
from .._tables.kinds import TableLike
from .layers import MOST_PANELS, Panel, drawn_columns, for_drawing, layer_of
from .scales import Classes, printable, scale_for
from .views import View

if TYPE_CHECKING:
    import pandas as pd

_WIDTH = 11  # inches
_WORDS = {"min": "minimum", "max": "maximum", "std": "standard deviation", "nunique": "distinct values"}


def plot(
    cells: TableLike | pd.Series,
    column: str | None = None,
    *,
    ax: Axes | None = None,
    grid: GridLike = None,
    columns: Stated = None,
) -> Axes | np.ndarray:
    """Draw a column of any table of cells, and give the matplotlib axes.

    The scale suits the values: logarithmic for skewed ones, diverging for those of both signs, and classes
    for text. Categories or periods get a small map each, and then the result is an array of axes.

    Parameters
    ----------
    column
        By default the confidence of hot spots, the count, or the first statistic.
    ax
        Axes to draw one map in. Counts and sums of several categories are then added up.
    grid
        Needed only where the table has lost its metadata.
    columns
        What your own columns are, as in ``{"people": "sum"}``.
    """
    table = CellTable.of(cells, grid, columns)
    if ax is not None:
        return _Map(table, column, most_panels=1).draw([ax])[0]
    from matplotlib import pyplot  # which chooses a back end, as a file does not need

    axes = _Map(table, column, MOST_PANELS).draw_on_new(pyplot.figure)
    return axes[0] if len(axes) == 1 else np.array(axes)


def write_map(path: Path, table: CellTable, column: str | None, title: str, adds_up: bool = False) -> None:
    """With ``adds_up``, the categories' counts make one map."""
    drawn = _Map(table, column, 1 if adds_up else MOST_PANELS)
    axes = drawn.draw_on_new(Figure)
    figure, heading = cast(Figure, axes[0].figure), printable(title) + drawn.total_text()
    if len(axes) == 1:
        axes[0].set_title(f"{heading}\n{axes[0].get_title()}".strip(), parse_math=False, pad=10)
    else:
        figure.suptitle(heading, parse_math=False)
    picture = io.BytesIO()  # Pillow does not notice when a full disk cuts a JPEG short
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight", pad_inches=0.15)
    path.write_bytes(picture.getvalue())


class _Map:
    def __init__(self, table: CellTable, column: str | None, most_panels: int) -> None:
        self._grid, self._record = table.grid, table.record
        column, names = drawn_columns(table, column, most_panels)
        meaning, levels = (
            table.described().meanings.get(next(iter(names), ""), Meaning()),
            table.grid.level(table.cells),
        )
        self._level = int(levels.max(initial=table.record.get("level", 0) if not len(levels) else 0))
        drawn, self._drawn_level = for_drawing(table, names, most_panels)
        self._layer = layer = layer_of(drawn, column, names, meaning)
        self._view = View(self._grid, distinct(np.concatenate([each.cells for each in layer.panels])))
        self._added_up = table.by if len(layer.panels) == 1 and not layer.panels[0].title else []
        self._scale = scale_for(self._layer, self._label())

    def draw_on_new(self, new_figure: Callable[..., Figure]) -> list[Axes]:
        count, shape = len(self._layer.panels), self._view.height_over_width
        columns = count if count / shape < 4 else min(math.ceil(math.sqrt(count * shape * 1.2)), count)
        rows = math.ceil(count / columns)
        width = _WIDTH if count > 1 or self._view.whole_world else min(9, 7.5 / shape)
        height = rows * (width / columns * shape + 0.3) + 1.1
        if isinstance(self._scale, Classes):  # its key stands beside the maps, and not below
            width, height = width + 2.2, height - 0.7
        figure = new_figure(figsize=(width, height), layout="compressed")
        axes = self.draw([figure.add_subplot(rows, columns, place + 1) for place in range(count)])
        coarser = f", drawn at level {self._drawn_level}" if self._drawn_level != self._level else ""
        note = f"Grid {self._grid}, level {self._level}{coarser}. {self._view.note}"
        figure.supxlabel(note, fontsize=8, color="0.35")
        return axes

    def draw(self, all_axes: Sequence[Axes]) -> list[Axes]:
        for axes, panel in zip(all_axes, self._layer.panels):
            self._view.draw(axes, labelled=len(all_axes) == 1)
            axes.add_collection(self._polygons(panel), autolim=False)
            if panel.title:
                axes.set_title(printable(panel.title[:40]), parse_math=False, fontsize=10)
        if self._layer.column:
            self._scale.add_key(all_axes)
        return list(all_axes)

    def total_text(self) -> str:
        if (
            self._layer.meaning[:2] != ("count", "")
            or self._layer.column != "count"
            or self._record.get("weighted")
        ):
            return ""
        return f": {self._layer.values().sum():,.0f} points"

    def _polygons(self, panel: Panel) -> PolyCollection:
        rings, rows = [], []
        for positions, parts in draw_cells(
            self._grid, panel.cells, 1e-2 if len(panel.cells) > 5000 else 1e-4
        ):
            for part in parts:
                rings += list(self._view.project_rings(part))
                rows += positions.tolist()
        values = panel.values[rows]
        # Where cells are smaller than their outline, the strongest show.
        order = np.argsort(np.nan_to_num(np.abs(values), nan=-1), kind="stable")
        is_tiny = math.sqrt(self._grid.area(self._drawn_level)) < self._view.width / 400
        return PolyCollection(
            [rings[place] for place in order],
            facecolors=self._scale.colours(values[order]),
            edgecolors="face" if self._layer.column else "white",
            linewidths=1.2 if is_tiny and len(rings) < 50_000 and len(self._layer.panels) == 1 else 0.3,
            zorder=3,
            rasterized=len(rings) > 20_000,
        )

    def _label(self) -> str:
        """What the colours mean, with the unit where that is known."""
        column, meaning = self._layer.column, self._layer.meaning
        cell = f"cell of {area_text(self._grid.area(self._drawn_level))}"
        things = (
            "Features"
            if meaning.statistic == "features"
            else "Weight"
            if self._record.get("weighted")
            else "Points"
        )
        test = self._record.get("hotspots")
        tested = f" of {test['column']} within {length_text(test['radius'])}" if test else ""
        of_tests = {"confidence": "Gi*", "gi_z": "Gi* z-score", "gi_p": "Gi* p-value"}
        of_amounts = {
            "count": f"{things} per {cell}",
            "features": f"{things} per {cell}",
            "density": f"{things} per km²",
            "area": f"km² with data per {cell}",
            "length": f"km per {cell}",
        }
        if meaning.statistic == "test" and column in of_tests:
            label = of_tests[column] + tested
        elif meaning.over != "" or meaning.statistic == "features":
            if meaning.statistic == "shares" or (meaning.source and meaning.statistic in ("area", "length")):
                label = column
            elif not meaning.source:
                label = of_amounts[meaning.statistic]
            else:
                label = f"{meaning.source}: {_WORDS.get(meaning.statistic, meaning.statistic)}"
                label += f" per {cell}" if self._layer.classes is None else ""
            label += f", {meaning.category}" if meaning.category else ""
        else:
            label = column
        label += f", in {meaning.unit}" if meaning.unit else ""
        if self._added_up and meaning.definition.empty_is_zero:
            label += f", every {' and '.join(self._added_up)} together"
        if (radius := self._record.get("smoothed")) and meaning.kind in (
            Kind.TOTAL,
            Kind.DENSITY,
            Kind.MEAN,
            Kind.DERIVED,
        ):
            label += f", smoothed over {length_text(radius)}"
        return label
