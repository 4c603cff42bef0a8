"""Expression functions. ``qgsfunction`` allows no optional argument in every version, so they subclass."""

from __future__ import annotations

import functools
import html
from typing import Any, Callable

from qgis.core import QgsExpressionFunction, QgsGeometry, QgsPoint, QgsProject

from .coordinates import from_wkb
from .core import HealpolyError, as_grid, as_ids, cells_as_wkb
from .fields import plain
from .records import read_record

_ARGUMENTS = (
    "<p><i>cell</i> is an id or a token. Coordinates and geometries are in degrees (EPSG:4326). <i>grid</i> "
    "is a name such as 'n6p3k1-WGS84'; by default the grid that the layer records, or else n4p2k1-WGS84. "
    "NULL gives NULL.</p>"
)
_CACHE_KEY = "healpoly grid"

_grid_named = functools.lru_cache(maxsize=32)(as_grid)


class Function(QgsExpressionFunction):
    def __init__(self, compute: Callable[..., Any], forms: list[str], about: str, *examples: str) -> None:
        name = f"healpoly{compute.__name__}"
        self._compute, self._usage = compute, " or ".join(f"{name}({form}[, grid])" for form in forms)
        self._counts = [form.count(",") + 1 for form in forms]
        self.examples = [f"{name}{example}" for example in examples]
        listed = "".join(f"<li><code>{html.escape(example)}</code></li>" for example in self.examples)
        text = f"<h3>{name}</h3><p>{about}</p><p><code>{self._usage}</code></p>{_ARGUMENTS}"
        super().__init__(name, -1, "healpoly", f"{text}<h4>Examples</h4><ul>{listed}</ul>")

    def func(self, values: list[Any], context: Any, parent: Any, node: Any) -> Any:
        if any(plain(value) is None for value in values):
            return None
        try:
            # Of two forms, the shorter starts with a geometry.
            count = min(self._counts) if values and isinstance(values[0], QgsGeometry) else max(self._counts)
            if len(values) not in (count, count + 1):
                raise HealpolyError(f"write {self._usage}")
            grid = _grid_named(str(values[count]) if values[count:] else _recorded_grid(context))
            return self._compute(grid, *values[:count])
        except HealpolyError as error:
            parent.setEvalErrorString(html.escape(f"{self.name()}: {error}", quote=False))
            return None

    def usesGeometry(self, node: Any) -> bool:
        return False

    def referencedColumns(self, node: Any) -> set[str]:
        return set()


def _recorded_grid(context: Any) -> str | None:
    if context is None:
        return None
    layer_id = plain(context.variable("layer_id")) or ""
    if not context.hasCachedValue(_CACHE_KEY + layer_id):
        context.setCachedValue(
            _CACHE_KEY + layer_id, read_record(QgsProject.instance().mapLayer(layer_id)).get("grid", "")
        )
    return context.cachedValue(_CACHE_KEY + layer_id) or None


def _number(value: Any) -> Any:
    """QGIS's arithmetic gives 8.0 for 16 / 2, and its text files give '4.35'."""
    try:
        return int(number) if (number := float(value)).is_integer() else number
    except (TypeError, ValueError):
        raise HealpolyError(f"{value!r:.60} is not a number") from None


def _cell(grid: Any, *values: Any) -> int | None:
    *place, level = values
    if len(place) == 1:
        vertices = list(place[0].vertices())
        if len(vertices) > 1:
            raise HealpolyError("the geometry is not one point: take its centroid()")
        if not vertices:
            return None
        place = [vertices[0].x(), vertices[0].y()]
    return int(grid.cell(*map(_number, place), _number(level))) or None


def _polygon(grid: Any, cell: Any) -> QgsGeometry | None:
    (data,) = cells_as_wkb(grid, as_ids(grid, [cell]))
    return from_wkb(data) if data else None


def _center(grid: Any, cell: Any) -> QgsGeometry | None:
    return QgsGeometry(QgsPoint(*map(float, grid.center(cell)))) if grid.from_token(cell) else None


def _parent(grid: Any, cell: Any, level: Any) -> int | None:
    return int(grid.parent(cell, _number(level))) or None


def _level(grid: Any, cell: Any) -> int | None:
    return int(grid.level(cell)) if grid.from_token(cell) else None


def _token(grid: Any, cell: Any) -> str | None:
    return grid.to_token(cell) or None


FUNCTIONS = [
    Function(
        _cell,
        ["lon, lat, level", "point, level"],
        "The id of the cell that holds a point. Store it in a 64-bit integer field.",
        "(4.35, 50.85, 8) → 394553150557650944",
        "(transform(make_point(484240, 6594803), 'EPSG:3857', 'EPSG:4326'), 8) → 394553150557650944",
    ),
    Function(_polygon, ["cell"], "A cell's polygon.", "('c04x0312') → a polygon"),
    Function(_center, ["cell"], "A cell's centre.", "('c04x') → Point (0 0)"),
    Function(
        _parent,
        ["cell, level"],
        "The id of the cell's ancestor at a level.",
        "('c00x22330313', 0) → 288230376151711744",
    ),
    Function(_level, ["cell"], "A cell's level.", "('c04x0312') → 4", "('c4x03', 'n4p0tri') → 2"),
    Function(
        _token,
        ["cell"],
        "A cell's id as text, which no format rounds.",
        "(394553150557650944) → 'c00x22330313'",
    ),
]
