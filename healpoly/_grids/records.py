"""What a table, file or layer records about its cells: an id does not say which grid it is from."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._kernels.errors import HealpolyError
from .surface_grid import as_grid

KEY = "healpoly"  # in a frame's attrs, and in the metadata of a schema or a layer


def recorded_grid(record: Mapping[str, Any], grid: Any) -> Any:
    """The grid to read stored cells on."""
    if "grid" not in record:
        return as_grid(grid)
    stored = as_grid(record["grid"])
    if grid is not None and as_grid(grid) != stored:
        raise HealpolyError(
            f"the cells are recorded as on the grid {stored}, not on {grid}: leave the grid out"
        )
    return stored


def parse_record(text: str | bytes | None) -> dict[str, Any]:
    """The JSON that files and layers keep under the key "healpoly"."""
    try:
        record = json.loads(text or "{}")
    except ValueError:
        record = None
    if not isinstance(record, dict):
        raise HealpolyError(f"the healpoly metadata is damaged: {text!r:.100}")
    return record


def described_record(items: Mapping[str, str]) -> str | None:
    """The record among GDAL's metadata of a layer. GeoJSON has only a description to hold it."""
    description = items.get("DESCRIPTION", "")
    return items.get(KEY) or (description.removeprefix(KEY) if description.startswith(KEY + " {") else None)


def check_density(grid: Any, cells: np.ndarray, count: np.ndarray, density: np.ndarray) -> None:
    """The one sign of a binned table's grid that survives every format."""
    expected = count * 1e6 / grid.area(np.maximum(grid.level(cells), 0))
    if (np.abs(density - expected) > 1e-6 * expected + 1e-14).any():
        raise HealpolyError(
            f"density_km2 is not count over the cell area of {grid}: name the cells' own grid"
        )
