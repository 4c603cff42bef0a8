"""Which cells set a map's frame: all but a few strays, such as points that lack coordinates and stand at 0, 0."""

from __future__ import annotations

import numpy as np

from .._engine.grouping import Groups
from .._statistics.meanings import COUNT
from .._tables.cell_table import CellTable

_FEW_CELLS, _FEW_POINTS = 0.02, 0.01  # as shares of all
_FAR = 3  # times the reach of the others
_MOST_CELLS = 100_000  # where there are more, their parents tell the same


def on_sphere(degrees: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(degrees.T)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def corners_to_show(table: CellTable) -> np.ndarray:
    """Give points in degrees round all cells but the strays. Every row must have a cell."""
    grid, cells, described = table.grid, table.cells, table.described()
    if not len(cells):
        return np.empty((0, 2))
    counts = np.nan_to_num(described.floats(COUNT)) if described.meanings.get(COUNT, ("",))[0] == COUNT else None
    groups = Groups([cells], [2**63])
    cells, counts = groups.keys[0], groups.sizes if counts is None else groups.total(counts)
    while len(cells) > _MOST_CELLS and (levels := grid.level(cells)).any():
        groups = Groups([grid.parent(cells, np.minimum(levels, levels.max() - 1))], [2**63])
        cells, counts = groups.keys[0], groups.total(counts)

    centers = on_sphere(np.stack(grid.center(cells), axis=-1))
    distances = np.linalg.norm(centers - np.median(centers, axis=0), axis=1)
    farthest_first = np.argsort(-distances)
    with_few_points = np.count_nonzero(counts[farthest_first].cumsum() <= _FEW_POINTS * counts.sum())
    few = max(int(_FEW_CELLS * len(cells)), min(3, len(cells) // 10), min(with_few_points, len(cells) // 2))
    cell_width = np.sqrt(4 * np.pi / grid.num_cells(int(grid.level(cells).min())))
    is_shown = distances <= _FAR * (distances[farthest_first[few]] + cell_width)
    return np.stack(grid.corners(cells[is_shown]), axis=-1).reshape(-1, 2)
