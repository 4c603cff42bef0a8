"""Print the manual's tables of cell shape, area and nesting: python -m benchmarks.shapes."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

import h3.api.basic_int as h3
import healpy
import numpy as np
import pyproj

from healpoly import Grid

from .inputs import uniform

GEOD = pyproj.Geod(ellps="WGS84")
LATITUDES = (0, 15, 30, 45, 60, 75, 85)
SHAPED = ((4, 0), (3, 1), (4, 1), (3, 2), (4, 2), (5, 2), (6, 3), (5, 7), (6, 12))
SAMPLES, LEVEL, H3_RESOLUTION = 20_000, 12, 7

Points = np.ndarray  # rows lon, lat


class System(NamedTuple):
    cell: Callable[[float, float, int], Any]  # the last argument counts levels above the measured one
    parent: Callable[[Any], Any]
    corners: Callable[[Any], Points]
    neighbors: Callable[[Any], Any]
    center: Callable[[Any], Any]


def of_healpoly(grid: Grid) -> System:
    return System(
        lambda lon, lat, up: grid.cell(lon, lat, LEVEL - up),
        grid.parent,
        lambda cell: np.array(grid.corners(cell)),
        lambda cell: filter(None, grid.neighbors(cell)),
        grid.center,
    )


HEALPY = System(
    lambda lon, lat, up: healpy.ang2pix(2 ** (LEVEL - up), lon, lat, nest=True, lonlat=True),
    lambda cell: cell >> 2,
    lambda cell: np.array(healpy.vec2ang(healpy.boundaries(2**LEVEL, cell, nest=True).T, lonlat=True)),
    lambda cell: (each for each in healpy.get_all_neighbours(2**LEVEL, cell, nest=True) if each >= 0),
    lambda cell: healpy.pix2ang(2**LEVEL, cell, nest=True, lonlat=True),
)
H3 = System(
    lambda lon, lat, up: h3.latlng_to_cell(lat, lon, H3_RESOLUTION - up),
    h3.cell_to_parent,
    lambda cell: np.array(h3.cell_to_boundary(cell)).T[::-1],
    lambda cell: h3.grid_ring(cell, 1),
    lambda cell: h3.cell_to_latlng(cell)[::-1],
)


def seen_from(origin: Any, points: Points) -> np.ndarray:
    """Metres east and north, as complex numbers."""
    azimuth, _, distance = GEOD.inv(*np.broadcast_to(np.reshape(origin, (2, 1)), points.shape), *points)
    return distance * np.exp(1j * np.radians(90 - azimuth))


def elongation(corners: Points) -> float:
    """The longer axis over the shorter of the ellipse with the polygon's second moments."""
    start = seen_from(corners[:, 0], corners)
    stop = np.roll(start, -1)
    weights = (start.conj() * stop).imag
    centroid = (weights * (start + stop)).sum() / (3 * weights.sum())
    start, stop = start - centroid, stop - centroid
    weights = (start.conj() * stop).imag
    total = abs((weights * (abs(start) ** 2 + (start.conj() * stop).real + abs(stop) ** 2)).sum())
    difference = abs((weights * (start**2 + start * stop + stop**2)).sum())
    return float(np.sqrt((total + difference) / (total - difference)))


def print_rows(header: list[str], rows: dict[str, list[str]]) -> None:
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    print("\n".join(f"| {name} | {' | '.join(cells)} |" for name, cells in rows.items()), end="\n\n")


def print_shapes() -> None:
    rows = {}
    for n, p in SHAPED:
        grid, lon, cells = Grid(n, p), (np.arange(200) + 0.5) / 200 * 360 / n, []
        for lat in LATITUDES:
            found = [elongation(np.array(each)) for each in zip(*grid.corners(grid.cell(lon, lat, 16)))]
            mean, worst = f"{np.mean(found):.1f}", f"{max(found):.1f}"
            cells.append(mean if mean == worst else f"{mean} ({worst})")
        rows[f"{n}, {p}"] = cells
    print_rows(["n, p", *(f"{lat}°" for lat in LATITUDES)], rows)


def measures(system: System) -> list[str]:
    points = list(zip(*(values.tolist() for values in uniform(SAMPLES))))
    cells = [system.cell(lon, lat, 0) for lon, lat in points]
    corners = list(map(system.corners, cells))
    areas = np.abs([GEOD.polygon_area_perimeter(*each)[0] for each in corners])
    shapes = list(map(elongation, corners))
    reaches = [
        abs(seen_from(system.center(cell), np.transpose(list(map(system.center, system.neighbors(cell))))))
        for cell in cells[:2000]
    ]
    strays = [system.parent(cell) != system.cell(*point, 1) for cell, point in zip(cells, points)]
    return [
        f"{areas.max() / areas.min():.4f}",
        f"{areas.std() / areas.mean():.3%}",
        f"{np.median(shapes):.2f}; {max(shapes):.2f}",
        f"{np.median([each.max() / each.min() for each in reaches]):.2f}",
        f"{np.mean(strays):.1%}",
    ]


def print_comparison() -> None:
    systems = {"healpoly": of_healpoly(Grid()), "healpy": HEALPY, "H3": H3}
    names = (
        "Largest area over smallest",
        "Standard deviation of area",
        "Elongation: median; worst",
        "Farthest neighbour over nearest, median",
        "Points outside their cell's parent",
    )
    print_rows(["", *systems], dict(zip(names, map(list, zip(*map(measures, systems.values()))))))


if __name__ == "__main__":
    print_shapes()
    print_comparison()
