"""The verb plot: a picture or a zoomable page. Each loads its libraries only when it is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._core.formats import PAGE
from .._core.index.geometry.geometries import GeometryLike
from .._core.index.grid import GridLike
from .._core.report import Report
from .._core.statistics.table import Stated
from .._io.read.scans import FileLike
from .._tables.cell_table import CellTable
from .shared.cells import CellInput, CellsLike, title_of
from .shared.columns import Columns, with_kinds_and_chosen
from .shared.targets import Delivery, MapOptions, Targets
from .shared.verb import verb

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._maps.page.page import WebMap
    from .._maps.pictures.framing import Setting


class PlotRequest(NamedTuple):
    cells: CellInput
    column: str | None = None  # by default the hot spots, the count, or the first statistic
    columns: Columns = None
    targets: Targets = Targets()  # with the map's options; without a file, the caller draws the result


class Drawing(NamedTuple):
    """All that a map is made from."""

    cells: CellTable
    column: str | None
    setting: Setting


@verb
def run_plot(request: PlotRequest, report: Report) -> Drawing:
    """Read what a map is to show, and draw it if there is a file for it."""
    delivery = Delivery(request.targets, report)
    setting = delivery.setting or request.targets.map.setting(report)
    cells = request.cells.read(report)
    cells, column = with_kinds_and_chosen(cells, request.columns, request.column)
    delivery.write_cells(cells, title_of(request.cells.source), column)
    return Drawing(cells.for_maps(), column, setting)


def plot(
    cells: CellsLike,
    column: str | None = None,
    *,
    ax: Axes | None = None,
    grid: GridLike = None,
    columns: Stated = None,
    title: str | None = None,
    bbox: Sequence[float] | None = None,
    outline: GeometryLike | FileLike = None,
) -> Axes | np.ndarray:
    """Draw a column of any table of cells, and give the matplotlib axes.

    The scale suits the values: logarithmic for skewed ones, diverging for those of both signs, and classes
    for text. Categories or periods get a small map each, and then the result is an array of axes.

    Parameters
    ----------
    cells
        A table with a column "cell", or a path or ``scan`` of one.
    column
        By default the confidence of hot spots, the count, or the first statistic.
    ax
        Axes to draw one map in. Counts and sums of several categories are then added up.
    grid
        Needed only where the table has lost its metadata.
    columns
        What your own columns are, as in ``{"people": "sum"}``.
    title
        The map's heading.
    bbox
        The frame, in degrees: west, south, east, north. By default it holds all cells but a few strays.
    outline
        Your own boundaries to draw over the cells: polygons or lines in any CRS, or a file of them.

    Returns
    -------
    Axes or ndarray of Axes
    """
    from matplotlib import pyplot

    from .._maps.pictures.layers import MOST_PANELS
    from .._maps.pictures.maps import Picture

    targets = Targets(map=MapOptions(title, bbox, outline))
    drawing = run_plot(PlotRequest(CellInput(cells, grid), column, columns, targets)).with_warnings()
    picture = Picture(drawing.cells, drawing.column, MOST_PANELS if ax is None else 1, drawing.setting)
    axes = picture.draw_on_new(pyplot.figure) if ax is None else picture.draw([ax])
    return axes[0] if len(axes) == 1 else np.array(axes)


def web_map(
    cells: CellsLike,
    column: str | None = None,
    *,
    title: str | None = None,
    basemap: str | bool | None = None,
    grid: GridLike = None,
    columns: Stated = None,
    bbox: Sequence[float] | None = None,
    outline: GeometryLike | FileLike = None,
) -> WebMap:
    """Make a zoomable map of a table of cells, with the exact rollup at each zoom. Needs the extra "web".

    The page offers all the table's columns, periods and categories.

    Parameters
    ----------
    cells
        A table with a column "cell", or a path or ``scan`` of one.
    column
        The one to show first. By default the confidence of hot spots, the count, or the first statistic.
    title
        The page's heading.
    basemap
        "streets" starts with the street map on. So does the address of another: a MapLibre style, or
        image tiles with {z}, {x} and {y}. By default the page fetches nothing until its button is pressed.
    grid
        Needed only where the table has lost its metadata.
    columns
        What your own columns are, as in ``{"people": "sum"}``, so that they can be rolled up.
    bbox
        The opening view, in degrees: west, south, east, north. By default all cells but a few strays.
    outline
        Your own boundaries to draw over the cells: polygons or lines in any CRS, or a file of them.

    Returns
    -------
    WebMap
        It shows in a notebook, and ``save(path)`` writes it as one HTML file.

    Examples
    --------
    >>> import healpoly
    >>> cells = healpoly.bin_points({"lon": [4.35, 4.40], "lat": [50.85, 51.22]}, 10)
    >>> page = healpoly.web_map(cells, title="Two towns")
    >>> page.save("towns.html")  # doctest: +SKIP
    """
    PAGE.require_extra()
    from .._maps.page.page import WebMap

    targets = Targets(map=MapOptions(title, bbox, outline, basemap))
    drawing = run_plot(PlotRequest(CellInput(cells, grid), column, columns, targets)).with_warnings()
    return WebMap(*drawing)
