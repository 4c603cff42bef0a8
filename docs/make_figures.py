"""Draw the manual's figures into images/, but for the screenshot, which the plugin's tests take."""

from __future__ import annotations

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import imread

from healpoly import BallGrid, Grid, Polyhedron, TriangleGrid

IMAGES, DATA = Path(__file__).parent / "images", Path(__file__).parent.parent / "data"
LAND = shapely.union_all(geopandas.read_file(DATA / "countries.geojson").make_valid())
PYRAMID, PRISM, LAND_COLOUR, INK = "#fde3bd", "#d3e6f5", "#8fa382", "#27364d"


def unit_vectors(lon: Any, lat: Any) -> np.ndarray:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def outlines(grid: Any, level: int) -> list[np.ndarray]:
    """Each part's ring, a hair inside so that it stays on its own face; NaN where a cell is cut at 180°."""
    parts, cell = shapely.get_parts(grid.polygon(grid.all_cells(level), 1e-4), return_index=True)
    parts = shapely.segmentize(shapely.buffer(parts, -1e-6, join_style="mitre"), 1)
    rings = zip(map(shapely.get_coordinates, parts), np.bincount(cell)[cell] > 1)
    return [np.where(cut & (np.abs(ring[:, :1]) > 179.999), np.nan, ring) for ring, cut in rings]


def shaded_cells(grid: Any) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
    """The corners of cells too fine to see, and the colours of what they lie on."""
    cells = grid.all_cells(round(np.log(3e5 / grid.num_cells(0)) / np.log(4)))
    lon, lat = grid.center(cells)
    zone = np.where(np.abs(np.sin(np.radians(lat))) >= grid.p / (grid.p + 1), PYRAMID, PRISM)
    shapely.prepare(LAND)
    return grid.corners(cells), np.where(shapely.contains_xy(LAND, lon, lat), LAND_COLOUR, zone)


def draw_body(axes: Any, grid: Any, level: int, solid: Polyhedron | None = None) -> None:
    """The globe, or a solid, seen from afar. Both are convex, so what faces away is hidden."""
    eye = unit_vectors(20, 25)
    east = unit_vectors(110, 0)
    screen = np.stack([east, np.cross(eye, east)], axis=1)

    def place(lon: Any, lat: Any) -> np.ndarray:
        return solid.from_sphere(unit_vectors(lon, lat)) if solid else unit_vectors(lon, lat)

    corners, colours = shaded_cells(grid)
    patches = place(*corners)
    near = np.cross(patches[:, 1] - patches[:, 0], patches[:, 2] - patches[:, 0]) @ eye > 0
    axes.add_collection(PolyCollection(patches[near] @ screen, color=colours[near], linewidth=0.3))
    for each, width in ((level, 0.35), (0, 1.1)):
        for ring in outlines(grid, each):
            lon, lat = ring.T
            points = place(lon, lat)
            normals = np.cross(place(lon + 1e-8, lat) - points, place(lon, lat + 1e-8) - points)
            hidden = normals @ eye < 0
            axes.plot(*np.where(hidden[:, None], np.nan, points @ screen).T, color=INK, linewidth=width)
    if solid:
        for face in (solid.vertices[list(face)] for face in solid.faces):
            if np.cross(face[1] - face[0], face[2] - face[0]) @ eye > 0:
                axes.fill(*(face @ screen).T, fill=False, edgecolor="#b5482a", linewidth=0.9, zorder=3)
    axes.set_aspect("equal")
    axes.autoscale_view()
    axes.set_axis_off()


def solids() -> Figure:
    figure = Figure((10, 4.2), layout="constrained")
    for axes, (n, p) in zip(figure.subplots(1, 3), ((4, 0), (6, 1), (3, 2))):
        draw_body(axes, Grid(n, p, ellipsoid="sphere"), 2, Polyhedron(n, p / (p + 1)))
        axes.set(title=f"n = {n}, p = {p}", xlim=(-1.4, 1.4), ylim=(-1.8, 1.8))
    return figure


def unfolded() -> Figure:
    figure, grid = Figure((10, 4.6), layout="constrained"), Grid()
    axes = figure.add_subplot(aspect="equal")
    cells = grid.all_cells(7)
    x, y = grid.project(*grid.center(cells))
    axes.scatter(x, y, s=0.9, c=shaded_cells(grid)[1], marker="D", linewidth=0)
    for level, width in ((2, 0.35), (0, 1.1)):
        rings = [np.transpose(grid.project(*ring.T)) for ring in outlines(grid, level)]
        axes.add_collection(LineCollection(rings, color=INK, linewidth=width))
    for cell in grid.all_cells(0):
        box = {"facecolor": "white", "edgecolor": "none", "pad": 2}
        axes.text(*grid.project(*grid.center(cell)), grid.to_token(cell), ha="center", va="center", bbox=box)
    axes.set_axis_off()
    return figure


def globes() -> Figure:
    figure = Figure((10, 7), layout="constrained")
    grids = [Grid(), Grid(4, 0), Grid(6, 3), Grid(5, 7), Grid(4, 2, 3), TriangleGrid()]
    for axes, grid, level in zip(figure.subplots(2, 3).flat, grids, (2, 3, 2, 2, 1, 3)):
        draw_body(axes, grid, level)
        axes.set_title(f"{str(grid).partition('-')[0]}, levels 0 and {level}")
    return figure


def earthquakes() -> Figure:
    """A slice through Alaska, down the meridian 152° W."""
    quakes, ball, level = pd.read_csv(DATA / "earthquakes.csv"), BallGrid(radius=6371), 11
    radius = ball.radius - quakes.depth_km.clip(lower=0).to_numpy()[:, None]
    cells = ball.cell(radius * unit_vectors(quakes.longitude, quakes.latitude), level)
    lat, depth = np.meshgrid(np.linspace(57, 65, 1600), np.linspace(0, 220, 400))
    sliced = ball.cell((ball.radius - depth[..., None]) * unit_vectors(-152 + 0 * lat, lat), level)
    counts = pd.Series(cells).value_counts().reindex(sliced.ravel()).to_numpy().reshape(lat.shape)

    figure = Figure((10, 3), layout="constrained")
    axes = figure.add_subplot(xlabel="Latitude, along 152° W", ylabel="Depth, km")
    picture = {"extent": (57, 65, 220, 0), "aspect": 1 / 111}
    shown = axes.imshow(counts, cmap="YlOrRd", norm=LogNorm(0.6), interpolation="nearest", **picture)
    edges = (sliced != np.roll(sliced, 1, 0)) | (sliced != np.roll(sliced, 1, 1))
    axes.imshow(np.zeros(lat.shape), cmap="gray", alpha=0.55 * edges, **picture)
    label = f"Earthquakes per cell\nof {ball.volume(cells[0]):,.0f} km³"
    figure.colorbar(shown, shrink=0.7, label=label, ticks=[1, 2, 5, 10, 20], format="%d").minorticks_off()
    return figure


def words() -> Figure:
    """One cell at three levels."""
    figure, grid = Figure((9, 3.2), layout="constrained"), Grid()
    cell = grid.cell(10, 0, 2)
    for axes, level in zip(figure.subplots(1, 3), (2, 3, 4)):
        cells = grid.children(cell, level).ravel()
        geopandas.GeoSeries(grid.polygon(cells)).plot(ax=axes, facecolor=PRISM, edgecolor=INK, aspect="equal")
        for token, lon, lat in zip(grid.to_token(cells), *grid.center(cells)):
            axes.text(lon, lat, token, ha="center", va="center", size={2: 13, 3: 10, 4: 6}[level])
        axes.set_title(f"Level {level}: {grid.area(level) / 1e6:,.0f} km² each")
        axes.set_axis_off()
    return figure


def tutorial() -> Figure:
    """The pictures of the tutorial's own commands, side by side."""
    figure = Figure((15, 5), layout="constrained")
    commands = re.findall(
        "^healpoly (.*png|.*gpkg)$", (IMAGES.parent / "tutorial.md").read_text("utf-8"), re.MULTILINE
    )
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(DATA, Path(folder, "data"))
        for command in commands:
            subprocess.run([sys.executable, "-m", "healpoly", *shlex.split(command)], cwd=folder, check=True)
        for axes, name in zip(figure.subplots(1, 3), ("towns", "smooth", "spots")):
            axes.imshow(imread(Path(folder, f"{name}.png")))
            axes.set_axis_off()
    return figure


def main() -> None:
    for draw in (solids, unfolded, globes, earthquakes, words, tutorial):
        draw().savefig(IMAGES / f"{draw.__name__}.png", dpi=110, bbox_inches="tight")
    cities = pd.read_csv(DATA / "cities.csv")
    with tempfile.TemporaryDirectory() as folder:
        cities.query("-11 < longitude < 32 and 35 < latitude < 62").to_csv(
            f"{folder}/europe.csv", index=False
        )
        for points, options in (
            (DATA / "cities.csv", "--level 5"),
            (Path(folder, "europe.csv"), "--agg population:sum --column population_sum"),
        ):
            plot = ["--plot", IMAGES / f"{points.stem}.png", "--overwrite"]
            subprocess.run(
                [sys.executable, "-m", "healpoly", "bin", points, *options.split(), *plot], check=True
            )


if __name__ == "__main__":
    main()
