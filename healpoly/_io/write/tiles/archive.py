"""The tiles of all zooms in one PMTiles file."""

from __future__ import annotations

import gzip
import math
from pathlib import Path
from typing import Callable

import numpy as np
import pyarrow as pa
from pmtiles.tile import Compression, TileType, zxy_to_tileid
from pmtiles.writer import Writer

from ...._core.metadata.records import KEY
from ...._core.report import rows_text
from ...._tables.cell_table import CellTable
from .encoding import LAYER
from .pyramid import Pyramid

_TYPES = {pa.bool_(): "Boolean", pa.int64(): "Number", pa.float64(): "Number"}
_EMPTY = gzip.compress(b"", mtime=0)  # an archive needs at least one tile


def write_tiles(path: Path, cells: CellTable, say: Callable[[str], None]) -> None:
    pyramid, places = Pyramid(cells), []
    last = pyramid.last_zoom
    with path.open("wb") as file:
        writer = Writer(file)
        tiles = (tile for zoom in range(last + 1) for tile in pyramid.tiles(pyramid.at(zoom, cells.by), zoom))
        for zoom, x, y, content in tiles if len(pyramid.table.table) else [(last, 0, 0, _EMPTY)]:
            writer.write_tile(zxy_to_tileid(zoom, x, y), content)
            if zoom == last:
                places.append((x, y))
        schema = pyramid.as_in_tiles(cells).schema
        fields = {field.name: _TYPES.get(field.type, "String") for field in schema} | {"cell": "String"}
        metadata = {
            "name": path.stem,
            "type": "overlay",
            "vector_layers": [{"id": LAYER, "fields": fields, "minzoom": 0, "maxzoom": last}],
            "levels": pyramid.levels,
            KEY: cells.record,
        }
        writer.finalize(_header(np.array(places), last), metadata)
    for name in pyramid.at_own_level if last else ():
        pyramid.changes.note(name, f"only at zoom {last}, for lack of an exact rollup (rollup says why)")
    pyramid.changes.report(say)
    if without_cell := int((cells.cells == 0).sum()):
        say(f"The tiles lack {rows_text(without_cell, 'row')} without a cell")


def _header(places: np.ndarray, zoom: int) -> dict[str, object]:
    """The bounds are those of the tiles at ``places``, in ten-millionths of a degree."""
    x, y = np.array([places.min(axis=0), places.max(axis=0) + 1]).T / (1 << zoom)
    west, east = np.rint((x - 0.5) * 360e7).astype(int).tolist()
    north, south = np.rint(np.degrees(np.arctan(np.sinh((0.5 - y) * math.tau))) * 1e7).astype(int).tolist()
    return {
        "tile_type": TileType.MVT,
        "tile_compression": Compression.GZIP,
        "min_lon_e7": west,
        "min_lat_e7": south,
        "max_lon_e7": east,
        "max_lat_e7": north,
        "center_zoom": max(int(-math.log2(max(np.ptp(x), np.ptp(y)))), 0),
    }
