"""The public call, which works up to its first error without the extra "web"."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._grids.grids import GridLike
from .._plots.framing import Outline, Setting
from .._reading.cell_files import CellsLike, cells_of
from .._statistics.table import Stated
from .._writing.formats import PAGE

if TYPE_CHECKING:
    from .page import WebMap


def web_map(
    cells: CellsLike,
    column: str | None = None,
    *,
    title: str | None = None,
    basemap: str | bool | None = None,
    grid: GridLike = None,
    columns: Stated = None,
    bbox: Sequence[float] | None = None,
    outline: Outline = None,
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
    from .page import WebMap

    setting = Setting.of(title, bbox, outline, basemap)
    return WebMap(cells_of(cells, grid, columns), column, setting)
