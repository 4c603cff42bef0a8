"""The land's cells as vector tiles, beside tippecanoe, and the time until their page first draws."""

from __future__ import annotations

import gzip
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import geopandas
import numpy as np
import pyarrow.parquet as pq
from mapbox_vector_tile.Mapbox import vector_tile_pb2
from pmtiles.reader import MemorySource, all_tiles

import healpoly
from tests.browser import chromium, chromium_program

from .files import Process, command
from .inputs import ROOT
from .measuring import LARGE, OURS, duration, faster, race, require, row

LEVEL = 9
LAST_ZOOM = LEVEL - 4
OPTIONS = f"-z{LAST_ZOOM} --drop-densest-as-needed"  # it stops at a large tile unless it may drop cells
PEER = f"`tippecanoe {OPTIONS}`"
RUN = "import subprocess, sys; subprocess.run(sys.argv[1:], check=True)"
FIRST_DRAWN = """globalThis.map?.getLayer?.('cells')
    && map.queryRenderedFeatures(map.project([10, 20]), {layers: ['cells']}).length"""  # in the Sahara


def rows() -> Iterator[str]:
    land = geopandas.read_file(ROOT / "data/countries.geojson").geometry
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        count = _write_cells(folder / "cells.parquet", land, healpoly.Grid(), LEVEL)
        work, ours = f"Tiles of {count:,} cells", command(folder, "convert cells.parquet -o ours.pmtiles")
        command(folder, "convert cells.parquet -o cells.geojson")()
        program = shutil.which("tippecanoe", path=Path(sys.executable).parent)
        peer = Process(
            folder, "-c", RUN, program, *OPTIONS.split(), "-q", "-o", "theirs.pmtiles", "cells.geojson"
        )
        times = race({OURS: ours}, 3) | race({PEER: peer}, 1)
        for zoom in range(LAST_ZOOM + 1):
            _require_all(folder, zoom)
        yield faster(work, times, [PEER], 10)
        size, other = ((folder / f"{whose}.pmtiles").stat().st_size / 1e6 for whose in ("ours", "theirs"))
        yield row(f"{work}, size", f"{size:.1f} MB", f"{PEER} {other:.1f} MB", "", "No larger", size <= other)
        yield row(f"{work}, peak memory", ours.memory, f"{PEER} {peer.memory}", "", "< 1 GB", ours.peak < 1e9)
        yield _page(folder, count)
        if not LARGE:
            return

        # These cells are 10.6 times smaller.
        count = _write_cells(folder / "cells.parquet", land, healpoly.Grid(4, 2, 13), LEVEL - 2)
        seconds = race({OURS: ours}, 1)[OURS]
        size = (folder / "ours.pmtiles").stat().st_size / 1e6
        yield row(
            f"Tiles of {count:,} cells", f"{duration(seconds)}, {size:.0f} MB, peak {ours.memory}", "", ""
        )
        yield _page(folder, count)


def _write_cells(path: Path, land: geopandas.GeoSeries, grid: healpoly.Grid, level: int) -> int:
    """Give each cell of the land a count as skewed as those of real points."""
    cells = np.unique(healpoly.cover_features(land.to_frame(), level, grid, geometry=False)["cell"])
    counts = np.ceil(np.random.default_rng(0).lognormal(2, 1.5, len(cells))).astype(np.int64)
    healpoly.write_cells({"cell": cells, "count": counts}, path, grid=grid, overwrite=True)
    return len(cells)


def _require_all(folder: Path, zoom: int) -> None:
    """The cells in the tiles must add up to the table's total."""
    counts = {}
    for (own, _, _), content in all_tiles(MemorySource((folder / "ours.pmtiles").read_bytes())):
        if own == zoom:
            tile = vector_tile_pb2.tile.FromString(gzip.decompress(content))
            (layer,) = tile.layers
            values = [value.string_value or value.sint_value for value in layer.values]
            counts.update((values[each.tags[1]], values[each.tags[3]]) for each in layer.features)
    total = pq.read_table(folder / "cells.parquet", columns=["count"])["count"].to_numpy().sum()
    require(sum(counts.values()) == total, f"the total at zoom {zoom}")


def _page(folder: Path, count: int) -> str:
    work, page = f"A page of {count:,} cells", folder / "map.html"
    seconds = race({OURS: command(folder, "plot cells.parquet -o map.html")}, 1)[OURS]
    result = f"written in {duration(seconds)}, {page.stat().st_size / 1e6:.0f} MB"
    if not chromium_program():
        return row(work, f"{result}; not opened, for lack of Chromium", "", "")
    with chromium() as browser:
        tab = browser.new_page(viewport={"width": 1280, "height": 720})
        start = time.perf_counter()
        tab.goto(page.as_uri(), wait_until="commit")
        tab.wait_for_function(FIRST_DRAWN, polling=100, timeout=300_000)
        return row(work, f"{result}; first drawn after {duration(time.perf_counter() - start)}", "", "")
