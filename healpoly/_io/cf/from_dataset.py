"""A dataset on cells as a table: a row for each cell and step of its other dimensions that has a value."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ..._core.engine.settings import max_cells
from ..._core.errors import HealpolyError, TooManyCellsError, warn
from ..._core.hints import Hint
from ..._core.metadata.records import Record, parse_object
from ..._core.metadata.soundness import damaged
from ..._core.overlaps.stored_values import say_outside_range, says_classes
from ..._core.values.findings import Findings
from ..._tables.column_tests import holds_in
from ..._tables.conditions import Condition
from ..._tables.kinds import with_record
from ..._tables.names import listing, unused_name
from .cf_values import along, decoded
from .conventions import index_name, placement_of, record_in
from .form import COLUMNS_ATTRIBUTE, HAS_ROW
from .steps import (
    COORDINATES_KEY,
    Choice,
    Label,
    by_period,
    labels_of,
    periods_for,
    plain,
    recorded,
    time_among,
)
from .values import column_of

if TYPE_CHECKING:
    import xarray as xr

Places = Mapping[Hashable, np.ndarray]  # along each dimension

_PLACES = ("lon", "lat", "longitude", "latitude")
_VALUES_PER_READ = 1 << 22
_STEP_COUNT = "__healpoly steps of "  # before a variable's name: how many steps stand behind its mean


class DatasetRows:
    def __init__(
        self, dataset: xr.Dataset, variables: Sequence[str] = (), choice: Choice | None = None
    ) -> None:
        """Take the ``variables`` named, or all. Of the conditions, only those in ``applied`` are met."""
        if (index := index_name(dataset)) is not None and not dataset[index].ndim:  # one cell was selected
            dataset = dataset.set_coords(index).expand_dims(index)
        self._dataset, self._choice = dataset, choice or Choice()
        self.grid, self._dimension, self._cells, index = placement_of(dataset)
        self._noted = _noted_columns(dataset)
        self._has_row = dataset.variables.get(HAS_ROW) if self._noted else None
        if self._noted and self._choice.every:
            raise HealpolyError(
                f"{Hint.ARGUMENT('every')} averages the steps of a model, and these are statistics of cells, "
                "which do not average: bin their data again by that period"
            )
        self._variables = self._chosen(index, variables)
        shaped = [dataset.variables[name] for name in self._variables]
        shaped += [] if self._has_row is None else [self._has_row]
        steps = [dim for each in shaped for dim in each.dims if dim != self._dimension]
        if self._noted and not shaped:  # a table of nothing but cells and categories
            steps = [dim for dim in self._noted if dim in dataset.dims]
        self._dims = [self._dimension, *dict.fromkeys(steps)]
        self._labels = labels_of(dataset, self._dims[1:])
        self._places = {dim: np.arange(dataset.sizes[dim]) for dim in self._dims}  # that are chosen
        self.findings = Findings()
        self._of_values: list[Condition] = []
        self._outside_range: Counter[str] = Counter()
        self.applied = [each for each in self._choice.where if self._takes(each, index)]
        self.left_out = math.prod(dataset.sizes[dim] for dim in self._dims) - math.prod(self._shape())

    def _takes(self, condition: Condition, index: Hashable | None) -> bool:
        """Choose steps by a condition on a label, or keep one on a variable for when the values are read."""
        for label in self._labels:
            if label.name == condition.column:
                dim = label.dim or self._dimension  # a scalar holds for all cells or for none
                holds = np.broadcast_to(
                    holds_in(condition, label.values, self.findings), self._dataset.sizes[dim]
                )
                self._places[dim] = self._places[dim][holds[self._places[dim]]]
                return True
        variable = self._dataset.variables.get(condition.column)
        if variable is None or condition.column == index or not set(variable.dims) <= set(self._dims):
            return False
        self._of_values.append(condition)
        return True

    def _shape(self) -> list[int]:
        return [len(self._places[dim]) for dim in self._dims]

    def _chosen(self, index: Hashable | None, variables: Sequence[str]) -> list[Hashable]:
        dataset = self._dataset
        bounds = {{**each.encoding, **each.attrs}.get("bounds") for each in dataset.variables.values()}
        names = [
            name
            for name, each in dataset.data_vars.items()
            if self._dimension in each.dims
            and name not in (index, *bounds, *_PLACES, *([] if self._has_row is None else [HAS_ROW]))
            and each.attrs.get("standard_name") not in _PLACES
            and "grid_mapping_name" not in each.attrs
        ]
        if unknown := [name for name in variables if name not in names]:
            raise HealpolyError(
                f"it has no variable {unknown[0]!r} on its cells: "
                f"choose among {listing(list(map(str, names)))}"
            )
        order = {name: place for place, name in enumerate(self._noted)}  # Zarr keeps none
        return list(dict.fromkeys(variables)) or sorted(
            names, key=lambda name: order.get(str(name), len(order))
        )

    def table(self) -> pa.Table:
        """With ``every``, each mean has a column that counts its steps, for ``pooled_periods``."""
        every, shape, places = self._choice.every, self._shape(), dict(self._places)
        labels = by_period(self._labels, every) if every else self._labels
        periods: list[np.ndarray] = []
        if every and (time := periods_for(time_among(self._labels), every)).dim is not None:
            steps = places[time.dim][~np.ma.getmaskarray(time.values)[places[time.dim]]]
            starts = plain(time.values)[steps]
            periods = [steps[starts == each] for each in np.unique(starts)]
            places[time.dim] = np.array([each[0] for each in periods], int)
            shape[self._dims.index(time.dim)] = len(periods)
        if (count := math.prod(shape)) > max_cells():
            raise TooManyCellsError(
                f"its dimensions {dict(zip(self._dims, shape))} come to {count:,} rows: choose steps with "
                f"{Hint.ARGUMENT('where')}, average them with {Hint.ARGUMENT('every')}, or raise "
                "HEALPOLY_MAX_CELLS"
            )

        values: dict[Hashable, np.ma.MaskedArray] = {}
        for name in self._variables:
            if every and (time.dim is None or time.dim in self._dataset.variables[name].dims) and count:
                values[name], values[f"{_STEP_COUNT}{name}"] = self._means(name, time.dim, periods)
            else:
                values[name] = self._read(name, places)
        say_outside_range(self._outside_range, "values", warn)
        named = [self._column(name, each, shape) for name, each in values.items()]
        if self._has_row is not None:
            kept = np.broadcast_to(self._read(HAS_ROW, places).data, shape).reshape(-1) > 0
        else:
            kept = np.full(count, not named)
            for _, column in named:
                kept |= column.is_valid().to_numpy(zero_copy_only=False)
        if self._of_values and not every:
            chosen = kept & np.broadcast_to(self._holds(places), shape).reshape(-1)
            self.left_out, kept = self.left_out + int(np.count_nonzero(kept ^ chosen)), chosen

        rows = np.flatnonzero(kept)
        at = dict(zip(self._dims, np.unravel_index(rows, [max(size, 1) for size in shape])))
        shown = [each for each in labels if not each.is_spare or _tells_apart(each, labels)]
        categories = []
        for label in shown:
            name, column = self._column(label.name, label.values, label.values.shape)
            categories.append(
                (name, column.take(0 * rows if label.dim is None else places[label.dim][at[label.dim]]))
            )
        columns = {"cell": pa.array(self._cells[at[self._dimension]])}
        for name, column in [
            *categories,
            *((n, each if len(rows) == count else each.take(rows)) for n, each in named),
        ]:
            columns[unused_name(name, list(columns)) if name in columns else name] = column
        shared = {
            each.name: recorded(plain(each.values)[0])
            for each in labels
            if each.is_spare and each.dim is None
        }
        record = self._record(list(columns)[1 : 1 + len(shown)], shared)
        return with_record(pa.table(columns), {**record, "every": every} if every else record)

    def _read(self, name: Hashable, places: Places, to_compare: bool = False) -> np.ma.MaskedArray:
        variable = self._dataset.variables[name].to_base_variable()
        chosen = {dim: places[dim] for dim in variable.dims if len(places[dim]) < variable.sizes[dim]}
        variable = variable.isel(chosen)
        if self._noted:  # what healpoly wrote is a value, though it be NetCDF's default fill
            variable.encoding = {"_FillValue": None, **variable.encoding}
        count = bool if to_compare else lambda found: self._outside_range.update({str(name): found})
        values = decoded(variable, self._choice.missing, to_compare, count_outside=count)
        return along(values, variable.dims, self._dims)

    def _holds(self, places: Places) -> np.ndarray:
        tests = (
            holds_in(each, self._read(each.column, places, to_compare=True), self.findings)
            for each in self._of_values
        )
        return functools.reduce(np.logical_and, tests, np.array(True))

    def _means(
        self, name: Hashable, dim: Hashable | None, periods: Sequence[np.ndarray]
    ) -> tuple[np.ma.MaskedArray, np.ma.MaskedArray]:
        """Give the mean of each period's steps along ``dim``, and how many of them had a value."""
        variable = self._dataset.variables[name]
        if variable.dtype.kind not in "biuf" or says_classes({**variable.encoding, **variable.attrs}):
            raise HealpolyError(
                f"{name!r} holds classes or text, which have no mean: read the other variables"
            )
        axis = () if dim is None else self._dims.index(dim)
        at_once = max(_VALUES_PER_READ * len(self._places.get(dim, [0])) // math.prod(self._shape()), 1)
        totals, counts = [], []
        for period in periods or [np.zeros(1)]:
            total, count = np.array(0.0), np.array(0)
            for first in range(0, len(period), at_once):
                places = {**self._places, dim: period[first : first + at_once]}
                values = self._read(name, places)
                has_value = ~np.ma.getmaskarray(values) & (values.data == values.data) & self._holds(places)
                total = total + np.where(has_value, values.data, 0).sum(axis, np.float64, keepdims=True)
                count = count + has_value.sum(axis, keepdims=True)
            totals.append(total)
            counts.append(count)
        steps = np.ma.masked_equal(np.concatenate(counts, axis or 0), 0)
        return np.ma.array(np.concatenate(totals, axis or 0) / steps.filled(1), mask=steps.mask), steps

    def _column(
        self, name: Hashable, values: np.ma.MaskedArray, shape: Sequence[int]
    ) -> tuple[str, pa.Array]:
        own_name, kind = self._noted.get(str(name), (str(name), None))
        return own_name, column_of(values, shape, kind)

    def _record(self, by: list[str], shared: Record) -> Record:
        record = {**record_in(self._dataset), "grid": str(self.grid), "by": by}
        if len(self._cells):
            levels = self.grid.level(self._cells)
            if levels.min() == levels.max() or "level" not in record:
                record["level"] = int(levels.max())
        return {**record, COORDINATES_KEY: shared} if shared else record


def _noted_columns(dataset: xr.Dataset) -> dict[str, tuple[str, str | None]]:
    """Give the name and the type of each variable's column, as healpoly noted them when it wrote it."""
    noted = parse_object(dataset.attrs.get(COLUMNS_ATTRIBUTE))
    for variable, entry in noted.items():
        is_pair = isinstance(entry, list) and len(entry) == 2
        if not (is_pair and isinstance(entry[0], str) and isinstance(entry[1], (str, type(None)))):
            raise damaged(
                f"{COLUMNS_ATTRIBUTE} has {entry!r:.100} for {variable!r:.60}, and no name and type"
            )
    return noted


def _tells_apart(spare: Label, labels: Sequence[Label]) -> bool:
    """Say whether a label parts steps to which the earlier ones along its dimension give the same values."""
    names = [each.name for each in labels]
    along_dim = [
        plain(each.values).tolist() for each in labels[: names.index(spare.name) + 1] if each.dim == spare.dim
    ]
    return spare.dim is not None and len(set(zip(*along_dim))) > len(set(zip(*along_dim[:-1])))


def pooled_periods(tables: Sequence[pa.Table]) -> pa.Table:
    """Join the tables of several files. The means of a period that they share are weighted by their steps."""
    import pyarrow.compute as pc

    table = pa.concat_tables(tables)
    counts = {
        name.removeprefix(_STEP_COUNT): name for name in table.column_names if name.startswith(_STEP_COUNT)
    }
    averaged = [*counts, *counts.values()]
    totals = table.drop_columns(list(counts))
    for name, count in counts.items():
        totals = totals.append_column(name, pc.multiply(table[name], table[count]))
    keys = [name for name in table.column_names if name not in averaged]
    found = totals.group_by(keys, use_threads=False).aggregate([(name, "sum") for name in averaged])
    columns = {name: found[name if name in keys else f"{name}_sum"] for name in table.column_names}
    return pa.table({**columns, **{name: pc.divide(columns[name], columns[n]) for name, n in counts.items()}})


def without_step_counts(table: pa.Table) -> pa.Table:
    return table.drop_columns([name for name in table.column_names if name.startswith(_STEP_COUNT)])


def with_differing_coordinates(tables: Sequence[pa.Table], records: Sequence[Record]) -> list[pa.Table]:
    """Make a category of each scalar coordinate that differs among files, in their tables and records."""
    tables, shared = list(tables), [each.get(COORDINATES_KEY, {}) for each in records]
    for name in dict.fromkeys(name for each in shared for name in each):
        values = [each.get(name) for each in shared]
        if len(set(values)) > 1 and name not in tables[0].column_names:
            labels = pa.array(values)
            with suppress(pa.ArrowException):
                labels = labels.cast(pa.timestamp("s")) if labels.type == pa.string() else labels
            for place, (table, record) in enumerate(zip(tables, records)):
                tables[place] = table.add_column(1, name, pa.repeat(labels[place], len(table)))
                record["by"] = [name, *record.get("by", ())]
                shared[place].pop(name, None)
    return tables
