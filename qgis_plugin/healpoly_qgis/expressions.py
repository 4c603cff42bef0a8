"""Expression functions. ``qgsfunction`` allows no optional argument in every version, so they subclass."""

from __future__ import annotations

import functools
import html
from typing import Callable, NamedTuple

import qgis.utils
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionFunction,
    QgsExpressionNodeFunction,
    QgsGeometry,
    QgsPoint,
)

from .coordinates import from_wkb
from .core import (
    GRID_COLUMN,
    HealpolyError,
    StoredRecord,
    SurfaceGrid,
    as_grid,
    cell_as_wkb,
    cell_of_point,
    cells_as_wkb,
    center_of_cell,
    no_waiting,
    small_cell_as_wkb,
)
from .fields import plain
from .layer_grids import LayerGrids
from .messages import in_qgis_words

_ARGUMENTS = (
    "<p><i>cell</i> is an id or a token. Coordinates and geometries are in degrees (EPSG:4326). <i>grid</i> "
    "is a name such as 'n6p3k1-WGS84'; by default the grid of the field cell_grid or of the layer's "
    "metadata, or else n4p2k1-WGS84. NULL gives NULL.</p>"
)
_NEVER_NULL = {int, float, str}
_BLOCK_LEVELS, _WORTH_A_BLOCK, _MOST_REMEMBERED = 4, 6, 1 << 16

_Evaluate = Callable[[list[object], QgsExpressionContext, QgsExpression], object]


class Function(NamedTuple):
    compute: Callable[..., object]  # takes the grid first
    forms: list[str]
    about: str
    results: list[str]

    @property
    def name(self) -> str:
        return f"healpoly{self.compute.__name__}"

    @property
    def usage(self) -> str:
        return " or ".join(f"{self.name}({form}[, grid])" for form in self.forms)

    @property
    def examples(self) -> list[str]:
        return [self.name + each for each in self.results]

    def help(self) -> str:
        listed = "".join(f"<li><code>{html.escape(example)}</code></li>" for example in self.examples)
        text = f"<h3>{self.name}</h3><p>{self.about}</p><p><code>{self.usage}</code></p>{_ARGUMENTS}"
        return f"{text}<h4>Examples</h4><ul>{listed}</ul>"


class _Registered(QgsExpressionFunction):
    """It stays until QGIS ends: parsed expressions hold a function's place in QGIS's list, unchecked."""

    def __init__(self, function: Function) -> None:
        super().__init__(function.name, -1, "healpoly", function.help())
        self.evaluate: _Evaluate | None = None  # None while the plugin is disabled

    def func(
        self,
        values: list[object],
        context: QgsExpressionContext,
        parent: QgsExpression,
        node: QgsExpressionNodeFunction,
    ) -> object:
        if evaluate := self.evaluate:
            return evaluate(values, context, parent)
        parent.setEvalErrorString(f"{self.name()} needs the plugin healpoly: enable it")
        return None

    def isDeprecated(self) -> bool:
        """Hide the function from the expression builder."""
        return self.evaluate is None

    def usesGeometry(self, node: QgsExpressionNodeFunction) -> bool:
        return False

    def referencedColumns(self, node: QgsExpressionNodeFunction) -> set[str]:
        return {GRID_COLUMN}


def enable(grids: LayerGrids) -> None:
    registered = _registered()
    for function in FUNCTIONS:
        if function.name not in registered:
            registered[function.name] = _Registered(function)
            QgsExpression.registerFunction(registered[function.name])
        registered[function.name].evaluate = _evaluator(function, grids)


def disable() -> None:
    for each in _registered().values():
        each.evaluate = None


def _registered() -> dict[str, _Registered]:
    """Keep the functions outside the plugin, whose modules QGIS drops when it is disabled or upgraded."""
    return vars(qgis.utils).setdefault("healpoly_functions", {})


def _evaluator(function: Function, grids: LayerGrids) -> _Evaluate:
    counts = [form.count(",") + 1 for form in function.forms]
    fewest, most, compute = min(counts), max(counts), function.compute

    def evaluate(values: list[object], context: QgsExpressionContext, parent: QgsExpression) -> object:
        for value in values:
            if type(value) not in _NEVER_NULL and plain(value) is None:
                return None
        try:
            first = type(values[0]) if values else None
            if first is list:
                raise HealpolyError("an array is not one value: use array_foreach()")
            count = fewest if first is QgsGeometry else most  # of two forms, the shorter takes a geometry
            if len(values) == count:
                return compute(_grid_of_context(context, grids), *values)
            if len(values) == count + 1:
                return compute(_stated_grid(str(values[count])), *values[:count])
            raise HealpolyError(f"write {function.usage}")
        except HealpolyError as error:
            parent.setEvalErrorString(html.escape(f"{function.name}: {in_qgis_words(error)}", quote=False))
            return None

    return evaluate


def _grid_of_context(context: QgsExpressionContext | None, grids: LayerGrids) -> SurfaceGrid:
    if context is None:
        return _stated_grid("")
    layer_id = context.variable("layer_id") or ""
    key = f"healpoly {layer_id}"
    # As text, which is the quickest to fetch: whether rows may state a grid, and then the recorded one.
    known = context.cachedValue(key)
    if not known:
        fields = context.feature().fields() if context.fields().isEmpty() else context.fields()
        known = ("+" if fields.lookupField(GRID_COLUMN) >= 0 else "-") + grids.recorded_name(
            layer_id, context
        )
        context.setCachedValue(key, known)
    if known[0] == "+":
        try:
            return _stated_grid(known[1:], context.feature().attribute(GRID_COLUMN) or None)
        except KeyError:  # no feature, as in a preview of an empty layer
            return _stated_grid(known[1:])
    return _stated_grid(known[1:])


@functools.lru_cache(maxsize=32)
def _stated_grid(recorded: str, in_row: str | None = None) -> SurfaceGrid:
    return as_grid(StoredRecord({"grid": recorded} if recorded else {}).stated_grid([in_row]))


def _number(value: float | str) -> float:
    """QGIS's text files give '4.35'."""
    try:
        return float(value)
    except (TypeError, ValueError):
        raise HealpolyError(f"{value!r:.60} is not a number") from None


def _whole(value: int | float | str) -> int:
    """QGIS's arithmetic gives 8.0 for 16 / 2."""
    if type(value) is int:
        return value
    if not (number := _number(value)).is_integer():
        raise HealpolyError(f"level is {number}: give a whole number")
    return int(number)


def _cell(grid: SurfaceGrid, first: QgsGeometry, *others: float) -> int | None:
    if len(others) == 2:
        return cell_of_point(grid, _number(first), _number(others[0]), _whole(others[1])) or None
    try:
        point = first.asPoint()
    except (TypeError, ValueError):
        vertices = list(first.vertices())
        if len(vertices) > 1:
            raise HealpolyError("the geometry is not one point: take its centroid()") from None
        if not vertices:
            return None
        point = vertices[0]
    return cell_of_point(grid, point.x(), point.y(), _whole(others[0])) or None


class _Polygons:
    """A layer's cells mostly come beside each other, and a block of them costs little more than a few."""

    def __init__(self, grid: SurfaceGrid) -> None:
        self._grid = grid
        self._drawn: dict[int, bytes | None] = {}
        self._asked: dict[int, int] = {}

    def of(self, cell: int) -> bytes | None:
        if data := self._drawn.get(cell):
            return data
        if len(self._drawn) + len(self._asked) > _MOST_REMEMBERED:
            self._drawn, self._asked = {}, {}
        marker = (cell & -cell) << 2 * _BLOCK_LEVELS
        block = cell & -marker | marker  # the ancestor's id, without the checks of ``parent``
        self._asked[block] = asked = self._asked.get(block, 0) + 1
        if asked == _WORTH_A_BLOCK and (level := int(self._grid.level(cell))) >= _BLOCK_LEVELS:
            with no_waiting():
                cells = self._grid.children(block, level)
                self._drawn.update(zip(cells.tolist(), cells_as_wkb(self._grid, cells)))
        return cell_as_wkb(self._grid, cell)


_polygons_on = functools.lru_cache(maxsize=4)(_Polygons)


def _polygon(grid: SurfaceGrid, cell: int | str) -> QgsGeometry | None:
    if data := small_cell_as_wkb(grid, cell):
        return from_wkb(data)
    valid = int(grid.from_token(cell))
    return from_wkb(_polygons_on(grid).of(valid)) if valid else None


def _center(grid: SurfaceGrid, cell: int | str) -> QgsGeometry | None:
    lon, lat = center_of_cell(grid, cell)
    return QgsGeometry(QgsPoint(lon, lat)) if lon == lon else None


def _parent(grid: SurfaceGrid, cell: int | str, level: int) -> int | None:
    return int(grid.parent(cell, _whole(level))) or None


def _level(grid: SurfaceGrid, cell: int | str) -> int | None:
    level = int(grid.level(cell))
    return level if level >= 0 else None


def _token(grid: SurfaceGrid, cell: int | str) -> str | None:
    return grid.to_token(cell) or None


FUNCTIONS = [
    Function(
        _cell,
        ["lon, lat, level", "point, level"],
        "The id of the cell that holds a point. Store it in a 64-bit integer field.",
        [
            "(4.35, 50.85, 8) → 394553150557650944",
            "(transform(make_point(484240, 6594803), 'EPSG:3857', 'EPSG:4326'), 8) → 394553150557650944",
        ],
    ),
    Function(_polygon, ["cell"], "A cell's polygon.", ["('c04x0312') → a polygon"]),
    Function(_center, ["cell"], "A cell's centre.", ["('c04x') → Point (0 0)"]),
    Function(
        _parent,
        ["cell, level"],
        "The id of the cell's ancestor at a level.",
        ["('c00x22330313', 0) → 288230376151711744"],
    ),
    Function(_level, ["cell"], "A cell's level.", ["('c04x0312') → 4", "('c4x03', 'n4p0tri') → 2"]),
    Function(
        _token,
        ["cell"],
        "A cell's id as text, which no format rounds.",
        ["(394553150557650944) → 'c00x22330313'"],
    ),
]
