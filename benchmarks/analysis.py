"""Smoothing and hot spots on a million cells with about 50 neighbours each, and combining."""

from __future__ import annotations

import math
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import scipy.sparse
import scipy.spatial

from healpoly import CellSet, Grid, bin_points, combine, hotspots, smooth

from .inputs import uniform
from .measuring import OURS, Job, faster, race, require, row, within

PEER = "cKDTree and a sparse product"
GRID, LEVEL, EARTH = Grid(ellipsoid="sphere"), 12, 6_371_007.181
RADIUS = math.sqrt(50 * GRID.area(LEVEL) / math.pi)


def kernel_matrix(cells: pd.DataFrame, quartic: bool) -> scipy.sparse.coo_array:
    """The half above the diagonal, which is the quickest that SciPy gives."""
    lon, lat = np.radians(GRID.center(cells["cell"]))
    xyz = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    chord = 2 * math.sin(RADIUS / EARTH / 2)
    first, second = scipy.spatial.cKDTree(xyz.T).query_pairs(chord, output_type="ndarray").T
    weights = np.ones(len(first))
    if quartic:
        weights = (1 - sum((axis[first] - axis[second]) ** 2 for axis in xyz) / chord**2) ** 2
    return scipy.sparse.coo_array((weights, (first, second)), shape=(len(cells),) * 2)


def product(half: scipy.sparse.coo_array, values: np.ndarray) -> np.ndarray:
    return values + half @ values + half.T @ values


def smooth_with_scipy(cells: pd.DataFrame) -> np.ndarray:
    """It reaches no new cells, which healpoly does besides."""
    half = kernel_matrix(cells, quartic=True)
    return product(half, cells["count"].to_numpy() / product(half, np.ones(len(cells))))


def hotspots_with_scipy(cells: pd.DataFrame) -> np.ndarray:
    half, values, count = kernel_matrix(cells, quartic=False), cells["count"].to_numpy(float), len(cells)
    sizes = product(half, np.ones(count))
    return (
        product(half, values - values.mean()) / values.std() / np.sqrt(sizes * (count - sizes) / (count - 1))
    )


def peak_megabytes(job: Job) -> float:
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def rows() -> Iterator[str]:
    patch = GRID.cell(10, 45, LEVEL - 10)
    cells = pd.DataFrame({"cell": GRID.children(patch, LEVEL)})
    cells["count"] = 1 + np.random.default_rng(0).poisson(3, len(cells))
    ours = {
        "smooth": partial(smooth, cells, RADIUS, grid=GRID),
        "hotspots": partial(hotspots, cells, RADIUS, within=CellSet(GRID, patch), grid=GRID),
    }
    theirs = {"smooth": partial(smooth_with_scipy, cells), "hotspots": partial(hotspots_with_scipy, cells)}
    found = ours["smooth"]().set_index("cell")["count"][cells["cell"]]
    require(np.isclose(found, theirs["smooth"]()).mean() > 0.9, "smoothing, away from the rim")
    require(np.allclose(ours["hotspots"]()["gi_z"], theirs["hotspots"]()), "hot spots")
    for name, job in ours.items():
        yield faster(f"`{name}`, a million cells", race({OURS: job, PEER: theirs[name]}, 3), [PEER], 5)
        peak = peak_megabytes(job)
        yield row(f"`{name}`, memory", f"{peak:,.0f} MB", "", "", "< 1,000 MB", peak < 1000)

    lon, lat = uniform(5_400_000)
    first, second = (bin_points({"lon": x, "lat": lat}, 11, geometry=False) for x in (lon, lon[::-1]))
    jobs = {
        OURS: partial(combine, {"a": first, "b": second}),
        "pandas's outer merge": partial(first.merge, second, on="cell", how="outer"),
    }
    require(np.array_equal(*(job()["cell"] for job in jobs.values())), "combined cells")
    yield within(
        f"`combine`, two tables of {len(first) / 1e6:.1f} million cells",
        race(jobs),
        "pandas's outer merge",
        1,
    )
