"""From cells to centres, neighbours, parents and polygons."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import cdshealpix.nested
import ducc0
import h3ronpy
import h3ronpy.vector
import healpix_geo.nested
import healpy
import hpgeom
import numpy as np
import shapely

from .inputs import COUNT, KINDS, LEVEL, uniform
from .measuring import LARGE, OURS, Job, faster, race, require, tenfold, within
from .points import GRID, H3_RESOLUTION, NSIDE

POLYGONS, FINE_LEVEL = 500_000, 16


def rows() -> Iterator[str]:
    for kind, make in KINDS.items():
        lon, lat = make(COUNT)
        cells = GRID.cell(lon, lat, LEVEL)
        hexagons = h3ronpy.vector.coordinates_to_cells(lat, lon, H3_RESOLUTION)
        yield from _centers(kind, cells, hexagons)
        yield _neighbors(kind, cells, hexagons)
    methods = {f"`{name}`": partial(getattr(GRID, name), cells) for name in ("parent", "to_nested")}
    times = race({**methods, "a copy": cells.copy}, 15)
    for name in methods:
        yield within(name, {**times, OURS: times[name]}, "a copy", 2, COUNT)

    fine = GRID.cell(*uniform(POLYGONS), FINE_LEVEL)
    ready = np.stack(GRID.corners(fine), axis=-1)[:, [0, 1, 2, 3, 0]]
    jobs = {OURS: partial(GRID.polygon, fine), "`shapely.polygons`": partial(shapely.polygons, ready)}
    require(shapely.equals_exact(*(job() for job in jobs.values())).mean() > 0.999, "polygons")
    yield within("`polygon`", race(jobs), "`shapely.polygons`", 1.3, POLYGONS)
    if not LARGE:
        return
    many = GRID.cell(*uniform(10 * POLYGONS), FINE_LEVEL)
    yield tenfold("`polygon`", jobs[OURS], partial(GRID.polygon, many), 2)
    cells, many = (GRID.cell(*uniform(count), LEVEL) for count in (COUNT, 10 * COUNT))
    for name in ("center", "neighbors", "parent", "to_nested"):
        yield tenfold(f"`{name}`", partial(getattr(GRID, name), cells), partial(getattr(GRID, name), many))


def _centers(kind: str, cells: np.ndarray, hexagons: object) -> Iterator[str]:
    nested = GRID.to_nested(cells)
    unsigned = nested.astype(np.uint64)
    others: dict[str, Job] = {
        "healpy": partial(healpy.pix2ang, NSIDE, nested, nest=True),
        "hpgeom": partial(hpgeom.pixel_to_angle, NSIDE, nested, lonlat=False),
        "ducc0": partial(ducc0.healpix.Healpix_Base(NSIDE, "NEST").pix2ang, nested),
        "cdshealpix": partial(cdshealpix.nested.healpix_to_lonlat, unsigned, LEVEL, num_threads=1),
        "healpix-geo": partial(healpix_geo.nested.healpix_to_lonlat, unsigned, LEVEL, "WGS84", num_threads=1),
        "h3ronpy": partial(h3ronpy.vector.cells_to_coordinates, hexagons),
    }
    apart = np.subtract(GRID.center(cells), others["healpix-geo"]())
    require(np.abs((apart + 180) % 360 - 180).max() < 1e-9, "centres")
    yield faster(
        f"`center`, {kind}", race({OURS: partial(GRID.center, cells), **others}, 3), list(others), 3, COUNT
    )


def _neighbors(kind: str, cells: np.ndarray, hexagons: object) -> str:
    nested = GRID.to_nested(cells)
    unsigned = nested.astype(np.uint64)
    others: dict[str, Job] = {
        "healpy": partial(healpy.get_all_neighbours, NSIDE, nested, nest=True),
        "hpgeom": partial(hpgeom.neighbors, NSIDE, nested),
        "ducc0": partial(ducc0.healpix.Healpix_Base(NSIDE, "NEST").neighbors, nested),
        "cdshealpix": partial(cdshealpix.nested.neighbours, unsigned, LEVEL, num_threads=1),
        "healpix-geo": partial(healpix_geo.nested.neighbours, unsigned, LEVEL, num_threads=1),
        "h3ronpy": partial(h3ronpy.grid_disk, hexagons, 1, flatten=True),
    }
    require(np.array_equal(GRID.to_nested(GRID.neighbors(cells)), others["ducc0"]()), "neighbours")
    times = race({OURS: partial(GRID.neighbors, cells), **others}, 3)
    return faster(f"`neighbors`, {kind}", times, list(others), 1.5, COUNT)
