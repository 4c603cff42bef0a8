"""The calls that draw. Each loads its libraries only when it is called."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._core.index.geometry.geometries import Geometries, GeometryLike
from .._core.index.grid import GridLike
from .._core.statistics.table import Stated
from .._io.read.cell_files import CellsLike, cells_of
from .._io.read.scans import FileLike, is_file_like
from .._io.write.formats import PAGE
from .._maps.pictures.framing import Setting
from .files import features_from

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._maps.page.page import WebMap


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
    table = cells_of(cells, grid, columns)
    setting = Setting.of(title, bbox, _shapes_of(outline), None)
    from matplotlib import pyplot

    from .._maps.pictures.layers import MOST_PANELS
    from .._maps.pictures.maps import Picture

    drawn = Picture(table, column, MOST_PANELS if ax is None else 1, setting)
    axes = drawn.draw_on_new(pyplot.figure) if ax is None else drawn.draw([ax])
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

    setting = Setting.of(title, bbox, _shapes_of(outline), basemap)
    return WebMap(cells_of(cells, grid, columns), column, setting)


def _shapes_of(outline: GeometryLike | FileLike) -> Geometries | None:
    if is_file_like(outline):
        return features_from(outline)[1]
    return None if outline is None else Geometries.of(outline)
