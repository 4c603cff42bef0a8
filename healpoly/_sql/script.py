"""The script that defines a grid's functions in a database."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from .._core.errors import HealpolyError
from .._core.index.cells.rhombic_grid import RhombicGrid
from .._core.index.cells.surface_grid import SurfaceGrid
from . import for_duckdb, for_postgres
from .functions import Function, functions_of

_DEFINITIONS: dict[str, Callable[[Function, str, str], str]] = {
    "duckdb": partial(for_duckdb.definition, apply=for_duckdb.BY_INVOKE),
    "duckdb1": partial(for_duckdb.definition, apply=for_duckdb.BY_LIST),
    "postgres": for_postgres.definition,
}
# PostgreSQL would cut a name of over 63 letters.
_PREFIX = re.compile(r"([A-Za-z_]\w{0,62}\.)?[A-Za-z_]\w{0,55}", re.ASCII)


def script(grid: SurfaceGrid, dialect: str, prefix: str = "healpoly") -> str:
    """Write the script in ASCII, so that it passes through any console and client encoding."""
    if not isinstance(grid, RhombicGrid):
        raise HealpolyError(f"SQL needs rhombic cells, and {grid} has triangles: take a grid such as n4p2k1")
    if not _PREFIX.fullmatch(prefix):
        raise HealpolyError(
            f"the prefix {prefix!r} cannot start a name in SQL: give up to 56 letters, digits and "
            "underscores, as in healpoly, or with a schema, as in geo.cells"
        )
    definitions = [
        _DEFINITIONS[dialect](each, f"{prefix}_{each.name}", f"{each.purpose}, on the grid {grid}")
        for each in functions_of(grid)
    ]
    return "\n\n".join([f"-- healpoly's cells on the grid {grid}, for {dialect}.", *definitions]) + "\n"
