"""A map of any column of cells, in an equal-area view."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Callable, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ..._core.colours.labels import label_of
from ..._core.engine.grouping import distinct
from ..._core.index.cells.fitting import area_text
from ..._core.index.cells.surface_grid import draw_cells
from ..._core.report import rows_text
from ..._core.statistics.meanings import COUNT, Meaning
from ..._tables.cell_table import CellTable
from ..._tables.mixed_levels import with_cells_only
from .framing import Setting, corners_to_show
from .layers import MOST_PANELS, Panel, drawn_columns, for_drawing, layer_of
from .places import lines_of
from .scales import Classes, printable, scale_for
from .views import View, degrees_text, write_on

_WIDTH = 11  # inches


def write_map(
    path: Path, table: CellTable, column: str | None, setting: Setting, source: str, adds_up: bool
) -> None:
    """The ``source`` heads a map without a title. With ``adds_up``, the categories' counts make one map."""
    drawn = Picture(table, column, 1 if adds_up else MOST_PANELS, setting, source)
    figure = cast(Figure, drawn.draw_on_new(Figure)[0].figure)
    picture = io.BytesIO()  # Pillow does not notice when a full disk cuts a JPEG short
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight", pad_inches=0.15)
    path.write_bytes(picture.getvalue())


class Picture:
    def __init__(
        self, table: CellTable, column: str | None, most_panels: int, setting: Setting, source: str = ""
    ) -> None:
        table = with_cells_only(table)
        self._grid, self._record = table.grid, table.record
        column, names = drawn_columns(table, column, most_panels)
        meaning = table.described().meanings.get(next(iter(names), ""), Meaning())
        if source and names == [COUNT] and meaning.statistic == COUNT and not table.record.get("weighted"):
            source += f": {np.nansum(table.described().floats(COUNT)):,.0f} points"
        self._heading = printable(source if setting.title is None else setting.title)
        outline = lines_of(setting.outline, table.grid)
        self._view = View(table.grid, corners_to_show(table), setting.box, outline)
        is_inside, is_near = self._view.holds(table.cells)
        self._outside = distinct(table.cells[~is_inside])
        self._level = table.level or 0
        near = table._replace(table=table.table.filter(is_near))
        drawn, self._drawn_level = for_drawing(near, names, most_panels)
        self._layer = layer = layer_of(drawn, column, names, meaning)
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
        figure.supxlabel(textwrap.fill(note, int(16 * width)), fontsize=8, color="0.35")
        return axes

    def draw(self, all_axes: Sequence[Axes]) -> list[Axes]:
        for axes, panel in zip(all_axes, self._layer.panels):
            self._view.draw(axes, is_alone=len(all_axes) == 1, is_first=axes is all_axes[0])
            axes.add_collection(self._polygons(panel), autolim=False)
            if panel.title:
                axes.set_title(printable(panel.title[:40]), parse_math=False, fontsize=10)
        if self._layer.column:
            self._scale.add_key(all_axes)
        if self._heading and len(all_axes) == 1:
            axes.set_title(f"{self._heading}\n{axes.get_title()}".strip(), parse_math=False, pad=10)
        elif self._heading:
            axes.figure.suptitle(self._heading, parse_math=False)
        if count := len(self._outside):
            lon, lat = np.round(self._grid.center(self._outside[0]), 1)
            place = f"{'one ' * (count > 1)}at {degrees_text(lat, 'SN')}, {degrees_text(lon, 'WE')}"
            text = f"Outside the frame: {rows_text(count, 'cell')}, {place}"
            write_on(axes, text, (self._view.high[0], self._view.low[1]), (-4, 4))
        return list(all_axes)

    def _polygons(self, panel: Panel) -> PolyCollection:
        rings, rows = [], []
        tolerance = 1e-2 if len(panel.cells) > 5000 else 1e-4
        for positions, parts in draw_cells(self._grid, panel.cells, tolerance):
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
        layer = self._layer
        is_plain = layer.classes is not None or layer.meaning.of
        per = "" if is_plain else f" per cell of {area_text(self._grid.area(self._drawn_level))}"
        label = label_of(layer.column, layer.meaning, self._record, per)
        is_added_up = self._added_up and layer.meaning.definition.empty_is_zero
        return label + (f", every {' and '.join(self._added_up)} together" if is_added_up else "")
