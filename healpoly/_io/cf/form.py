"""The names in the datasets that healpoly writes."""

from __future__ import annotations

from importlib import import_module

from ..._core.errors import HealpolyError

DIMENSION = "cell"
INDEX = "cell_ids"
MAPPING = "crs"
HAS_ROW = "has_row"  # only where the values cannot tell a row without any from no row
GRID_ATTRIBUTE = "healpoly_grid"  # of the index, on a grid that is not HEALPix
COLUMNS_ATTRIBUTE = "healpoly_columns"  # JSON: by variable, in order, its column's name and type


def require(*modules: str) -> None:
    for module in modules:
        try:
            import_module(module)
        except ImportError:
            raise HealpolyError(f'this needs {module}: install healpoly with the extra "xarray"') from None
