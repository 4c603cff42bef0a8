"""The page: ``page.html`` with MapLibre, our script and its settings, and then each tile as an element."""

from __future__ import annotations

import base64
import html
import importlib.util
import itertools
import json
import math
import os
import string
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pyarrow as pa

from ..._core.engine.grouping import distinct
from ..._core.errors import HealpolyError
from ..._core.index.cells.fitting import area_text
from ..._core.index.cells.surface_grid import constants_of
from ..._core.report import rows_text
from ..._io.paths import output_path
from ..._io.write.staging import staged
from ..._io.write.tiles.pyramid import Pyramid
from ..._io.write.tiles.shapes import RIM
from ..._tables.arrow import from_numpy
from ..._tables.cell_table import CellTable
from ..._tables.values import is_time
from ..pictures import places
from ..pictures.framing import Setting, box_round, corners_to_show
from ..pictures.layers import drawn_columns, layer_of_array
from ..pictures.scales import NO_VALUE, OTHER, printable
from . import sizes
from .measures import Settings, category_choices, columns_by_measure, is_period, measure_of

_STREETS = "https://tiles.openfreemap.org/styles/positron"
_MOST_IN_NOTEBOOK = 50e6  # bytes


class WebMap:
    """A zoomable map. It shows itself in a notebook, and ``save`` writes it as one file."""

    def __init__(self, table: CellTable, column: str | None, setting: Setting, source: str = "Cells") -> None:
        self._title = source if setting.title is None else setting.title
        self._setting, self._pyramid = setting, Pyramid(table)
        table, pyramid = self._pyramid.table, self._pyramid
        self._is_earth = constants_of(table.grid).crs == "EPSG:4326"
        summed = [name for name in table.by if pyramid.combinable and not is_period(table, name)]
        left_out = (
            each for count in range(len(summed) + 1) for each in itertools.combinations(summed, count)
        )
        self._tile_sets = [[name for name in table.by if name not in each] for each in left_out]
        self._first_own_zoom = sizes.first_own_zoom(pyramid)
        self._bytes = sizes.checked_bytes(pyramid, self._tile_sets, self._first_own_zoom)
        box = box_round(corners_to_show(table), setting.box)
        self._settings = {
            **self._measures(column, int(math.log2(360 / max(box[2] - box[0], box[3] - box[1])))),
            **self._geography(),
            "bounds": np.clip(box, [-720, -80, -720, -75], [720, 75, 720, 80]).tolist(),
            "categories": category_choices(table, summed),
            "tileSets": self._tile_sets,
            "lastZoom": pyramid.last_zoom,
            "firstOwnZoom": self._first_own_zoom,
            "missingColour": NO_VALUE,
            "otherColour": OTHER,
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to ``path``, in place of any file of that name."""
        with staged(output_path(path)) as target, target.open("w", encoding="utf-8") as file:
            file.writelines(self._parts())

    def _repr_html_(self) -> str:
        if self._bytes > _MOST_IN_NOTEBOOK:
            return f"<p>About {self._bytes / 1e6:.0f} MB are too much for a notebook: call save().</p>"
        page = html.escape("".join(self._parts()))
        return f'<iframe srcdoc="{page}" title="Map" style="width: 100%; height: 560px; border: 0"></iframe>'

    def _measures(self, column: str | None, opening_zoom: int) -> Settings:
        """The scales cover the zooms from the opening view inward."""
        pyramid, table = self._pyramid, self._pyramid.table
        zooms = range(min(max(opening_zoom, 0), pyramid.last_zoom), pyramid.last_zoom + 1)
        tables = [table, *(pyramid.at(zoom, by) for by in self._tile_sets for zoom in zooms)]
        wide = table.record.get("every") or "category"
        columns = columns_by_measure(pyramid.described.meanings, wide) or {"cells": ["cell"]}
        first = next(iter(drawn_columns(table, column, len(table.table.column_names))[1]), "cell")
        if column is None:  # a wide table opens on its categories, and not on their total
            first = columns.get(f"{first} by {wide}", [first])[0]
        if first not in itertools.chain(*columns.values()):
            raise HealpolyError(f"{first} holds no values of cells: choose one of {', '.join(columns)}")
        return {
            "measures": [
                measure_of(name, own, tables, not set(own) <= set(pyramid.combinable))
                for name, own in columns.items()
            ],
            "firstColumn": first,
        }

    def _geography(self) -> Settings:
        grid = self._pyramid.grid
        areas = [area_text(grid.area(level)) for level in range(self._pyramid.finest + 1)]
        return {
            "areas": areas,
            "levels": [
                f"Grid {grid}, level {level}: cells of {areas[level]}." for level in self._pyramid.levels
            ],
            "km2OfLevel0": grid.area(0) / 1e6,
            "baseLetters": len(grid.to_token(grid.from_nested(0, 0))),
            "isEarth": self._is_earth,
            "credit": "Natural Earth, GeoNames (CC BY 4.0)" if self._is_earth else "",
            "stepsPerDegree": places.STEPS_PER_DEGREE,
            "outline": [line.coords[:] for line in places.lines_of(self._setting.outline, grid)],
            "basemap": _basemap(self._setting.basemap) if self._is_earth or self._setting.basemap else None,
        }

    def _remarks(self) -> str:
        grid, cells = self._pyramid.grid, self._pyramid.table.cells
        polar = distinct(cells[np.abs(grid.center(cells)[1]) > RIM])
        beyond = int((np.abs(grid.corners(polar)[1]).min(axis=1) >= RIM).sum())
        return f"Not shown: {rows_text(beyond, 'cell')} beyond 85°, where this map ends." if beyond else ""

    def _parts(self) -> Iterator[str]:
        here, library = Path(__file__).parent, library_folder()
        files = {
            "style": here / "page.css",
            "script": here / "page.js",
            "library_style": library / "maplibre-gl.css",
            "library": library / "maplibre-gl.js",
        }
        yield string.Template((here / "page.html").read_text("utf-8")).substitute(
            {name: path.read_text("utf-8") for name, path in files.items()},
            title=html.escape(printable(self._title)),
            remarks=self._remarks(),
            settings=json.dumps(self._settings).replace("<", r"\u003c"),  # so that no text can end the script
        )
        for name, content in self._packed():
            text = base64.b64encode(content).decode()
            yield f'<script type="application/gzip" id="{name}">{text}</script>\n'
        yield "</body>\n</html>\n"

    def _packed(self) -> Iterator[tuple[str, bytes]]:
        """The widest views come first, so that the page can draw them while it reads the rest."""
        pyramid = self._pyramid
        if self._is_earth:
            yield from ((name, places.packed(name)) for name in ("coarse", "towns", "fine"))
        for zoom in range(pyramid.last_zoom + 1):
            tables = {str(place): pyramid.at(zoom, by) for place, by in enumerate(self._tile_sets)}
            if self._first_own_zoom <= zoom < pyramid.last_zoom:
                tables["own"] = pyramid.table
            for name, table in tables.items():
                for _, x, y, content in pyramid.tiles(_with_times_as_numbers(table), zoom):
                    yield f"{name}/{zoom}/{x}/{y}", content


def library_folder() -> Path:
    """Find MapLibre's files without importing its package, which is slow."""
    spec = importlib.util.find_spec("maplibre")
    folder = Path(spec.origin).parent / "srcjs" if spec and spec.origin else None
    if folder is None or not (folder / "maplibre-gl.js").exists():
        raise HealpolyError('a page needs the files of maplibre 0.3: install healpoly with the extra "web"')
    return folder


def _basemap(given: str | None) -> Settings:
    url = given if given and given != "streets" else _STREETS
    host = urlsplit(url).hostname or ""
    credit = "© OpenStreetMap contributors" if "openstreetmap" in host else f"Map: {html.escape(host)}"
    return {"url": url, "credit": credit, "isOn": bool(given)}


def _with_times_as_numbers(table: CellTable) -> CellTable:
    """A scale of colours needs numbers: the same days and hours as in a picture."""
    arrays = {name: table.array(name) for name in table.table.column_names}
    for name, meaning in table.described().meanings.items():
        if is_time(arrays[name].type):
            layer = layer_of_array(name, table.cells, arrays[name], meaning, {})
            arrays[name] = arrays[name] if layer.classes else from_numpy(layer.panels[0].values)
    return table._replace(table=pa.table(arrays))
