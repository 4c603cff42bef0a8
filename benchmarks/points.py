"""From points to cells. Each peer gets its input ready in its own units, outside the timing."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import cdshealpix.nested
import ducc0
import h3ronpy.vector
import healpix_geo.nested
import healpy
import hpgeom
import numpy as np
from astropy.coordinates import Latitude, Longitude

from healpoly import Grid, TriangleGrid

from .inputs import COUNT, KINDS, LEVEL, uniform
from .measuring import LARGE, OURS, Job, faster, race, require, tenfold, under, within

GRID, NSIDE = Grid(), 2**LEVEL
H3_RESOLUTION = 7  # the nearest in area


def peers(lon: np.ndarray, lat: np.ndarray) -> dict[str, Job]:
    theta, phi = np.radians(90 - lat), np.radians(lon % 360)
    angles = Longitude(phi, "rad"), Latitude(np.radians(lat), "rad")
    return {
        "healpy": partial(healpy.ang2pix, NSIDE, theta, phi, nest=True),
        "hpgeom": partial(hpgeom.angle_to_pixel, NSIDE, theta, phi, lonlat=False),
        "ducc0": partial(ducc0.healpix.Healpix_Base(NSIDE, "NEST").ang2pix, np.stack([theta, phi], axis=1)),
        "cdshealpix": partial(cdshealpix.nested.lonlat_to_healpix, *angles, LEVEL, num_threads=1),
        "healpix-geo": partial(healpix_geo.nested.lonlat_to_healpix, lon, lat, LEVEL, "WGS84", num_threads=1),
        "h3ronpy": partial(h3ronpy.vector.coordinates_to_cells, lat, lon, H3_RESOLUTION),
    }


def rows() -> Iterator[str]:
    for kind, make in KINDS.items():
        lon, lat = make(COUNT)
        ours, others = partial(GRID.cell, lon, lat, LEVEL), peers(lon, lat)
        for name in others.keys() - {"h3ronpy"}:
            grid = GRID if name == "healpix-geo" else Grid(ellipsoid="sphere")
            require(np.array_equal(grid.to_nested(grid.cell(lon, lat, LEVEL)), others[name]()), name)
        variants = {
            "two threads": under(ours, HEALPOLY_THREADS="2"),
            "NumPy": under(ours, HEALPOLY_BACKEND="numpy"),
            "`lon + lat`": partial(np.add, lon, lat),
            "level 29": partial(GRID.cell, lon, lat, 29),
            "healpy from degrees": partial(healpy.ang2pix, NSIDE, lon, lat, nest=True, lonlat=True),
        }
        times, work = race({OURS: ours, **variants, **others}, 9), f"`cell`, {kind}"
        yield faster(work, times, ["healpy"], 10, COUNT)
        yield faster(work, times, ["healpy from degrees"], per=COUNT)
        yield faster(work, times, list(others), 7, COUNT)
        finest = {OURS: times["level 29"], f"level {LEVEL}": times[OURS]}
        yield within(f"{work}, level 29", finest, f"level {LEVEL}", per=COUNT)
        yield within(work, times, "`lon + lat`", per=COUNT)
        threads = {OURS: times["two threads"], "one thread": times[OURS]}
        yield faster(f"{work}, two threads", threads, ["one thread"], 1.6, COUNT)
        yield within(f"{work}, without numba", {**times, OURS: times["NumPy"]}, "healpy", 2, COUNT)

    grids = {
        str(grid): grid
        for grid in (GRID, Grid(3, 0), Grid(7, 5, 163), Grid(12, 40, 3, "mars"), TriangleGrid())
    }
    jobs = {name: partial(grid.cell, lon, lat, LEVEL) for name, grid in grids.items()}
    race(jobs, 1)
    times = race(jobs, 9)
    for name, grid in list(grids.items())[1:]:
        most = 2 if isinstance(grid, TriangleGrid) else 1.3
        yield within(f"`cell` on {name}", {**times, OURS: times[name]}, str(GRID), most, COUNT)

    calls = 10_000
    scalar = {
        OURS: lambda: [GRID.cell(4.35, 50.85, LEVEL) for _ in range(calls)],
        "healpy": lambda: [healpy.ang2pix(NSIDE, 0.68, 0.076, nest=True) for _ in range(calls)],
    }
    yield faster("One scalar `cell` call", race(scalar), ["healpy"], 1, calls)
    if LARGE:
        yield tenfold(
            "`cell`", *(partial(GRID.cell, *uniform(count), LEVEL) for count in (COUNT, 10 * COUNT))
        )
