"""The functions that a database gets, in no dialect yet: checks of the arguments, and then a formula."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._core.engine.checks import SWAPPED_AXES
from .._core.engine.ops import where
from .._core.index.cells.rhombic_grid import RhombicGrid
from .._core.index.cells.surface_grid import constants_of
from .._core.index.formulas import ids, rhombi
from .._core.index.formulas.surface import MAX_LONGITUDE
from .terms import Term, argument, as_term, joined

# PostgreSQL refuses a product that underflows. Longitudes this small all lie in the cell of longitude 0.
_LEAST_LONGITUDE = 1e-100


class Check(NamedTuple):
    """Where the condition holds, the function ends: with this error, or without one with NULL."""

    condition: Term
    error: Term | None = None


class Function(NamedTuple):
    """A NULL among the arguments gives NULL. Then come the checks, in order."""

    name: str
    purpose: str
    arguments: list[Term]
    checks: list[Check]
    result: Term


def functions_of(grid: RhombicGrid) -> list[Function]:
    constants = constants_of(grid)
    layout = constants.surface.layout
    lon, lat = argument("lon", "real"), argument("lat", "real")
    cell, level = argument("cell", "whole"), argument("level", "whole")

    level_check = Check(
        (level < 0) | (level > layout.max_level),
        joined("level is ", level, f": give a whole number from 0 to {layout.max_level}"),
    )
    point_checks = [
        level_check,
        Check((abs(lon) >= math.inf) | (abs(lat) >= math.inf)),  # in SQL, NaN is above infinity
        Check(abs(lat) > 90.0, joined("latitude ", lat, f" is beyond 90 degrees. {SWAPPED_AXES}")),
        Check(abs(lon) > MAX_LONGITUDE, joined("longitude ", lon, " is no angle: give degrees")),
    ]
    foreign = joined(cell, f" is not a cell of the grid {grid}: is it from another grid?")
    cell_checks = [
        Check(cell == 0),
        Check(cell < 0, foreign),  # on its own, since the next could overflow
        Check(ids.is_invalid(cell, layout), foreign),
    ]

    marker = layout.marker(level)
    cell_of_point, _ = rhombi.CELL.on_numbers(
        where(abs(lon) < _LEAST_LONGITUDE, 0.0, lon), lat, constants=constants.forward._replace(marker=marker)
    )
    parent, too_coarse = ids.ANCESTOR.on_numbers(cell, constants=ids.Ancestors(layout, marker))
    coarse_check = Check(
        too_coarse, joined("cell ", cell, " is coarser than level ", level, ": ask for less")
    )
    own_level, _ = ids.LEVEL.on_numbers(cell, constants=layout)
    low, high = ids.id_range(cell)
    center_lon, center_lat, _ = rhombi.CENTER.on_numbers(cell, constants=constants.inverse)

    of_one_cell = [
        ("level", "The level of a cell", own_level),
        ("low", "The least id among a cell and its descendants", low),
        ("high", "The greatest id among a cell and its descendants", high),
        ("lon", "The longitude of the centre of a cell", center_lon),
        ("lat", "The latitude of the centre of a cell", center_lat),
        ("token", "A cell as text", _token(cell, own_level, layout)),
    ]
    parent_checks = [level_check, *cell_checks, coarse_check]
    return [
        Function("cell", "The cell of a point in degrees", [lon, lat, level], point_checks, cell_of_point),
        Function("parent", "The ancestor of a cell at a level", [cell, level], parent_checks, parent),
        *(Function(name, purpose, [cell], cell_checks, result) for name, purpose, result in of_one_cell),
    ]


def _token(cell: Term, level: Term, layout: ids.Layout) -> Term:
    digits = len(str(layout.base_cells - 1))
    base = Term("padded", "text", ids.base_of(cell, layout), as_term(digits))
    children = [ids.child_at(cell, each, layout) for each in range(1, layout.max_level + 1)]
    return Term("first_letters", "text", joined("c", base, "x", *children), level + (digits + 2))
