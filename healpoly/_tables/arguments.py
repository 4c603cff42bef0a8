"""Columns given as a Series or an array, where a column's name could stand."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Union, cast

import numpy as np
import pyarrow as pa

from .._core.errors import HealpolyError
from .arrow import Table
from .kinds import is_dask, is_instance

if TYPE_CHECKING:
    import pandas as pd

ColumnLike = Union[Hashable, "pd.Series", np.ndarray, pa.Array, pa.ChunkedArray]


def holds_values(argument: object) -> bool:
    return hasattr(argument, "__array__") and not np.isscalar(argument)


def spare_name(argument: str) -> str:
    return f"__healpoly {argument}"


def with_values(table: Table, given: Mapping[str, ColumnLike]) -> tuple[Table, list[str]]:
    """Add a column for each argument that holds values, and give every argument as a column's name."""
    names: list[str] = []
    for argument, values in given.items():
        if not holds_values(values):
            names.append(cast(str, values))
            continue
        names.append(spare_name(argument))
        if not is_dask(table):
            values = _aligned(table, argument, values)
        if isinstance(table, pa.Table):
            table = table.append_column(names[-1], pa.array(values, from_pandas=True))
        else:
            table = table.assign(**{spare_name(argument): values})
    return table, names


def _aligned(table: Table, argument: str, values: pd.Series) -> pd.Series:
    """A pandas Series goes by its index, as in pandas, and all else by position."""
    if isinstance(table, pa.Table) or not is_instance(values, "pandas", "Series"):
        if len(values) != len(table):
            raise HealpolyError(
                f"{argument} has {len(values):,} values for {len(table):,} rows: give one a row"
            )
        if is_instance(values, "polars", "Series"):
            values = values.to_arrow()
        if isinstance(values, (pa.Array, pa.ChunkedArray)) and not isinstance(table, pa.Table):
            return values.to_pandas().array
        return values
    if not values.index.equals(table.index):
        if not values.index.is_unique or not table.index.isin(values.index).all():
            raise HealpolyError(f"the index of {argument} is not the table's: pass its .to_numpy() instead")
        values = values.reindex(table.index)
    return values.array


def column_name(given: ColumnLike) -> str | None:
    """Give an argument that names a column of a file, for which values cannot stand."""
    if holds_values(given):
        raise HealpolyError("a file's columns go by their names: give a name, in place of the values")
    return None if given is None else str(given)
