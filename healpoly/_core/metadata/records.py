"""What a table, file or layer records about its cells: an id does not say which grid it is from."""

from __future__ import annotations

import functools
import html
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Callable, NamedTuple

import numpy as np

from ..errors import ForeignCellError, HealpolyError, hinted, warn
from ..hints import Hint
from ..index.cells.arrays import Cells
from ..index.cells.fitting import grids_with_area
from ..index.cells.hierarchy import valid_ids
from ..index.cells.surface_grid import GRIDS_IN_USE, SurfaceGrid, constants_of
from ..index.grid import Grid, GridLike, as_grid
from ..statistics.meanings import SAVED_ROUNDING
from ..statistics.meanings import Record as Record
from .placement import Vertices, first_misplaced
from .soundness import checked_record, damaged

KEY = "healpoly"  # in a frame's attrs, and in the metadata of a schema or a layer
QGIS_FORMAT_KEY = f"{KEY} format"  # a.csv and a.shp share one a.qmd, which says whom it describes
GRID_COLUMN = "cell_grid"

_NAME_IT = f"name the cells' own grid with {Hint.ARGUMENT('grid')}"


class Evidence(NamedTuple):
    """What a table shows of its grid, besides a record."""

    cells: Cells
    vertices: Callable[[SurfaceGrid], Vertices | None] = lambda _: None  # in that grid's degrees
    densities: tuple[np.ndarray, np.ndarray] | None = None  # count and density_km2


def grid_of_cells(
    record: Record,
    given: GridLike,
    evidence: Evidence,
    warn: Callable[[str], None] = warn,
    always_says: bool = False,
) -> SurfaceGrid:
    """Decide which grid some cells are on.

    Every front end asks this one function.

    A record is believed. Otherwise the given or the default grid must agree with the evidence, unless that
    shows another one. With ``always_says``, a default that nothing confirms gets a warning.
    """
    grid = recorded_grid(record, given)
    if "grid" in record:
        return grid
    if given is None and (shown := _grid_shown_by(evidence)):
        return shown
    try:
        cells = valid_ids(grid, evidence.cells).reshape(-1)
    except ForeignCellError as error:
        raise HealpolyError(f"{hinted(error)} (no grid is recorded: {_NAME_IT})") from None
    if evidence.densities and not _has_densities(grid, cells, *evidence.densities):
        raise HealpolyError(f"density_km2 is not count over the cell area of {grid}: {_NAME_IT}")
    others = [as_grid(name) for name in list(GRIDS_IN_USE) if name != str(grid)]
    vertices = evidence.vertices(grid)
    if vertices is None or not np.isfinite(vertices.lon).any():
        if given is None and always_says and cells.any():
            say_assumed(warn)
        elif given is None and others and cells.any():
            warn(
                f"nothing says which grid these cells are on, so they are taken as on {grid}; but cells "
                f"were also made on {others[-1]}: {_NAME_IT}"
            )
    elif misplaced := first_misplaced(grid, cells, vertices):
        cause = (
            "no grid is recorded, and on {} cell {} lies at ({:.6g}, {:.6g}), but its row at ({:.6g}, {:.6g})"
        )
        cell = cells[misplaced.row]
        cause = cause.format(grid, grid.to_token(cell), *grid.center(cell), *misplaced.place)
        for other in [as_grid(None), *others]:
            if (other.is_valid(cells) | (cells == 0)).all() and not first_misplaced(other, cells, vertices):
                raise HealpolyError(f"{cause}: {_NAME_IT}, which seems to be {other}")
        if given is None or not misplaced.of_points:
            raise HealpolyError(f"{cause}: {_NAME_IT}, or {Hint.DROP_PLACES} if they are not the cells'")
        warn(cause)  # the points may be those of something else, such as a trip's start
    return grid


def say_assumed(say: Callable[[str], None]) -> None:
    say(
        f"nothing says which grid these cells are on, so the default {Grid()} is assumed: if it is not, "
        f"{_NAME_IT}"
    )


def _has_densities(grid: SurfaceGrid, cells: np.ndarray, count: np.ndarray, density: np.ndarray) -> bool:
    """They are the one sign of a binned table's grid that survives every format."""
    expected = count * 1e6 / grid.area(np.maximum(grid.level(cells), 0))
    return not ((np.abs(density - expected) > SAVED_ROUNDING * expected + 1e-14) & (cells != 0)).any()


def _grid_shown_by(evidence: Evidence) -> SurfaceGrid | None:
    """Densities tell the cells' area, and places tell apart the few grids that have cells of that area.

    Give None unless just one of the grids that are chosen automatically fits, and it is not the default.
    """
    if not evidence.densities or not (evidence.densities[1] > 0).any():
        return None
    count, density = evidence.densities
    row, default, fitting = int(np.nanargmax(density)), Grid(), []
    vertices = functools.lru_cache(maxsize=None)(lambda: evidence.vertices(default))
    for grid in dict.fromkeys(
        [
            default,
            *(
                Grid(*each)
                for each in grids_with_area(constants_of(default).radius, count[row] / density[row])
            ),
        ]
    ):
        with suppress(HealpolyError):  # they are no ids of this grid
            cells = valid_ids(grid, evidence.cells).reshape(-1)
            if _has_densities(grid, cells, count, density):
                if (places := vertices()) is None or not np.isfinite(places.lon).any():
                    return None
                fitting += [] if first_misplaced(grid, cells, places) else [grid]
        if fitting == [default]:
            return None
    return fitting[0] if len(fitting) == 1 else None


def stated_record(record: Record, names: Iterable[object]) -> Record:
    """Give the record with the grid that the values of a column cell_grid name.

    An empty value says nothing.
    """
    grids = {as_grid(str(name)) for name in set(names) if name is not None and str(name).strip()}
    if grids and "grid" in record:
        grids.add(as_grid(record["grid"]))
    if len(grids) > 1:
        listed = " and ".join(sorted(map(str, grids)))
        raise HealpolyError(
            f"the record and the column {GRID_COLUMN} name several grids, {listed}: "
            "take the rows of one grid at a time"
        )
    return {**record, "grid": str(grids.pop())} if grids else record


def recorded_grid(record: Record, given: GridLike) -> SurfaceGrid:
    """Give the recorded grid, which a given one must not contradict."""
    if "grid" not in record:
        return as_grid(given)
    stored = as_grid(record["grid"])
    if given is not None and as_grid(given) != stored:
        raise HealpolyError(
            f"the cells are recorded as on the grid {stored}, not on {given}: leave {Hint.ARGUMENT('grid')} "
            f"out, and set a size with {Hint.ARGUMENT('level')} alone"
        )
    return stored


def parse_record(text: str | bytes | None) -> Record:
    """Read and check the JSON that files and layers keep under the key "healpoly"."""
    return checked_record(parse_object(text))


def parse_object(text: object) -> dict:
    """Read a JSON object among a file's metadata. Nothing at all stands for an empty one."""
    parsed = None
    with suppress(ValueError, TypeError, RecursionError):
        parsed = json.loads("{}" if text is None else text or "{}")  # type: ignore[arg-type]
    if not isinstance(parsed, dict):
        raise damaged(f"it is {text!r:.100}, and must be a JSON object")
    return parsed


def described_record(items: Mapping[str, str]) -> str | None:
    """Give the record among GDAL's metadata of a layer. GeoJSON has only a description to hold it."""
    description = items.get("DESCRIPTION", "")
    if description.startswith(KEY + " {"):
        return items.get(KEY) or description.removeprefix(KEY)
    saved_by_qgis = "".join(text for key, text in items.items() if key.startswith("GPKG_METADATA_ITEM"))
    return items.get(KEY) or qgis_record(saved_by_qgis, ".gpkg")


def qgis_record(document: str, ending: str) -> str | None:
    """Give the record in the keywords of QGIS's layer metadata, if that describes a file with this ending."""

    def keywords(vocabulary: str) -> list[str]:
        found = re.search(f'<keywords vocabulary="{vocabulary}">(.*?)</keywords>', document, re.DOTALL)
        return list(map(html.unescape, re.findall("<keyword>(.*?)</keyword>", found[1] if found else "")))

    if ending != ".gpkg" and keywords(QGIS_FORMAT_KEY) not in ([], [ending]):
        return None
    return ",".join(keywords(KEY)) or None  # QGIS's editor splits keywords at commas
