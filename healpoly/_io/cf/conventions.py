"""Which cells a dataset lies on.

Four conventions say the same few things in different places: CF in a grid mapping, the climate models there
too but in words of their own, and xdggs on the coordinate or, for Zarr, in the global attribute "dggs".
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._core.engine.checks import refuse_too_many
from ..._core.errors import HealpolyError
from ..._core.index.cells.hierarchy import valid_ids
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.grid import Grid, as_grid
from ..._core.metadata.records import KEY, Record, parse_record
from ..._core.metadata.soundness import checked_record
from .figures import ellipsoid_in
from .form import GRID_ATTRIBUTE, INDEX

if TYPE_CHECKING:
    import xarray as xr

_DIMENSIONS = ("cell", "cells", "value", "values", "ncells", "healpix_index")
_SCHEMES = {"nest": "nested", **{name: name for name in ("nested", "ring", "nuniq", "zuniq")}}

Attributes = Mapping[str, object]


class Placement(NamedTuple):
    grid: SurfaceGrid
    dimension: Hashable
    cells: np.ndarray
    numbered_by: Hashable | None  # the variable that they came from


def as_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    import xarray as xr

    if isinstance(data, xr.DataArray):
        return data.to_dataset(name=data.name or ("data" if "value" in data.dims else "value"))
    return merged_groups([node.dataset for node in data.subtree]) if hasattr(data, "subtree") else data


def merged_groups(groups: Sequence[xr.Dataset]) -> xr.Dataset:
    """Give the variables of a file's groups as one dataset. Of two that clash, the earlier stays."""
    import xarray as xr

    variables: dict[Hashable, xr.Variable] = {}
    sizes: dict[Hashable, int] = {}
    for number, group in enumerate(groups):
        for name, each in group.variables.items():
            if name not in variables and all(sizes.setdefault(d, n) == n for d, n in each.sizes.items()):
                variables[name] = each.copy(deep=False)
                variables[name].encoding["group"] = number
    coordinates = {name for group in groups for name in group.coords if name in variables}
    return xr.Dataset(variables, attrs=groups[0].attrs).set_coords(coordinates)


def is_on_cells(dataset: xr.Dataset) -> bool:
    return _own_index(dataset) is not None or bool(_descriptions(dataset))


def record_in(dataset: xr.Dataset) -> Record:
    stated = dataset.attrs.get(KEY)
    return checked_record(stated) if isinstance(stated, Mapping) else parse_record(stated)


def index_name(dataset: xr.Dataset) -> Hashable | None:
    """Give the variable that says that it numbers the cells."""
    for name, each in dataset.variables.items():
        if each.attrs.get("standard_name") == "healpix_index" or each.attrs.get("grid_name") == "healpix":
            return name
    names = [_own_index(dataset), *(each.get("coordinate") for each in _zarr_descriptions(dataset)), INDEX]
    # A data variable called "value" holds values.
    names += [name for name in _DIMENSIONS if name in dataset.coords or name in ("cell", "healpix_index")]
    return next((name for name in names if name in dataset.variables), None)


def placement_of(dataset: xr.Dataset) -> Placement:
    if (own := _own_index(dataset)) is not None:
        grid = as_grid(dataset[own].attrs[GRID_ATTRIBUTE])
        dimension, numbers = _numbers(dataset, own)
        return Placement(grid, dimension, valid_ids(grid, numbers), own)
    stated = _description(dataset)
    scheme, index, record = _scheme(stated), index_name(dataset), record_in(dataset)
    ellipsoid = ellipsoid_in(stated, as_grid(record["grid"]).ellipsoid if "grid" in record else None)
    if scheme in ("nuniq", "zuniq"):
        if index is None:
            raise HealpolyError(f"its {scheme} numbers are missing: add them as the coordinate {INDEX}")
        healpix, (dimension, numbers) = Grid(ellipsoid=ellipsoid), _numbers(dataset, index)
        cells = healpix.from_nuniq(numbers) if scheme == "nuniq" else valid_ids(healpix, numbers)
        return Placement(healpix, dimension, cells, index)
    side = _side(stated)
    level = (side & -side).bit_length() - 1
    healpix = Grid(k=side >> level, ellipsoid=ellipsoid)
    if scheme == "nested" and healpix.k > 1:
        raise HealpolyError(f"its nside is {side}, but nested numbers need a power of 2: correct it")
    dimension, numbers = _whole(dataset, 12 * side**2) if index is None else _numbers(dataset, index)
    cells = (healpix.from_ring if scheme == "ring" else healpix.from_nested)(numbers, level)
    return Placement(healpix, dimension, cells, index)


def _own_index(dataset: xr.Dataset) -> Hashable | None:
    return next((name for name, each in dataset.variables.items() if GRID_ATTRIBUTE in each.attrs), None)


def _descriptions(dataset: xr.Dataset) -> list[Attributes]:
    for index in dataset.xindexes.values():  # xdggs moves the attributes there when it decodes
        if hasattr(index, "grid_info") and (decoded := index.grid_info.to_dict())["grid_name"] == "healpix":
            return [decoded]
    found: list[Attributes] = [
        each.attrs
        for each in dataset.variables.values()
        if "healpix" in (each.attrs.get("grid_mapping_name"), each.attrs.get("grid_name"))
        or "healpix_nside" in each.attrs
    ]
    return found or _zarr_descriptions(dataset)


def _zarr_descriptions(dataset: xr.Dataset) -> list[Attributes]:
    """The attribute "dggs" of an array overrides that of its group."""
    shared = dataset.attrs.get("dggs")
    stated = [each.attrs.get("dggs", shared) for each in dataset.data_vars.values() if each.ndim] or [shared]
    found: list[Attributes] = [each for each in stated if isinstance(each, Mapping)]
    return found if any(each.get("name") == "healpix" for each in found) else []


def _description(dataset: xr.Dataset) -> Attributes:
    found = _descriptions(dataset)
    if not found:
        raise HealpolyError(
            'nothing says that it is on HEALPix, as a variable with grid_mapping_name = "healpix" would: '
            "add one, or make cells of a raster with healpoly bin or bin_raster"
        )
    if len({(_scheme(each), _scheme(each).endswith("uniq") or _side(each)) for each in found}) > 1:
        raise HealpolyError("it describes several HEALPix grids: keep the variables and mapping of one")
    if found[0].get("compression", "none") != "none":
        raise HealpolyError("its cell numbers are compressed: open it with xdggs.decode, and use from_xarray")
    return {name: value for each in found for name, value in each.items()}


def _scheme(stated: Attributes) -> str:
    name = stated.get("indexing_scheme", stated.get("healpix_order"))
    if name is None and "grid_name" in stated:  # xdggs's default, and its older word
        name = "nested" if stated.get("nest", True) else "ring"
    if str(name).lower() not in _SCHEMES:
        raise HealpolyError(
            f"its order of cells is {'not stated' if name is None else repr(name)}: "
            "set indexing_scheme to nested, ring, nuniq or zuniq"
        )
    return _SCHEMES[str(name).lower()]


def _side(stated: Attributes) -> int:
    for name in ("refinement_level", "level", "healpix_nside", "nside", "healpix_level", "resolution"):
        if stated.get(name) is not None:
            text, is_side = str(np.squeeze(np.asarray(stated[name]))).removesuffix(".0"), "nside" in name
            if not text.isdecimal() or int(text) not in (range(1, 2**29 + 1) if is_side else range(30)):
                raise HealpolyError(f"its {name} is {text}, which no HEALPix grid has: correct it")
            return int(text) if is_side else 1 << int(text)
    raise HealpolyError("its level is not stated: set refinement_level on the grid mapping")


def _numbers(dataset: xr.Dataset, name: Hashable) -> tuple[Hashable, np.ndarray]:
    variable = dataset.variables[name]
    if variable.ndim != 1:
        raise HealpolyError(f"its {name} has {variable.ndim} dimensions: give the cells exactly one")
    refuse_too_many(variable.size)
    numbers = variable.values
    if numbers.dtype.kind == "f":  # xarray makes floats of integers that have a fill value
        if not ((numbers == np.floor(numbers)) & (numbers <= 2 ** np.finfo(numbers.dtype).nmant)).all():
            raise HealpolyError(
                f"its {name} holds floats that are missing or not exact: open it with mask_and_scale=False"
            )
        numbers = numbers.astype(np.int64)
    return variable.dims[0], numbers


def _whole(dataset: xr.Dataset, count: int) -> tuple[Hashable, np.ndarray]:
    """Without a coordinate, only all cells in their order can be placed."""
    named: list[Hashable] = [name for name in dataset.sizes if name in _DIMENSIONS]
    fitting = [name for name in named or dataset.sizes if dataset.sizes[name] == count]
    if len(fitting) != 1:
        raise HealpolyError(
            f"it does not number its cells, and not just one of its dimensions {dict(dataset.sizes)} has "
            f"all {count:,}: add their numbers as the coordinate {INDEX}, before selecting any"
        )
    if fitting[0] in dataset.variables:
        return _numbers(dataset, fitting[0])
    refuse_too_many(count)
    return fitting[0], np.arange(count)
