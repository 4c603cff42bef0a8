"""Columns whose type the user has pinned, so that it is the same in every file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._core.errors import HealpolyError
from ..._core.times.dates import DateOrder
from ..._core.values.findings import Findings
from ..._core.values.kinds import Holds, holding
from ..._tables.arrow import array_of, decoded, from_numpy, is_text, to_numpy
from ..._tables.names import NoCoordinatesError, find_column
from ..._tables.periods import is_written_time
from ..._tables.text_arrays import first_present
from ..._tables.text_values import Origin, TextValues, clocks_of
from ..._tables.time_text import TextTimes, Values, times_in
from ..._tables.values import is_number
from .choosing import origin_of
from .folders import without_stale_dtypes
from .source import Adapted, Batch, ReadOptions, Source, row_error

_ARROW_TYPES = {"number": pa.float64(), "integer": pa.int64(), "text": pa.string()}
_LARGEST_EXACT = 2.0**53  # of the whole numbers in a float


def pinned_type(kind: str, parts: Iterator[pa.Array], time_format: str | None) -> pa.DataType:
    """Give Arrow's type. Only for a time do the column's first values matter: they may have a zone."""
    if kind in _ARROW_TYPES:
        return _ARROW_TYPES[kind]
    for part in map(decoded, parts):
        if pa.types.is_time(part.type):
            return pa.time64("us")
        if not is_written_time(part.type):
            return pa.timestamp("us", getattr(part.type, "tz", None))
        if len(sample := first_present(part)):
            if holding(sample.to_pylist()) is Holds.CLOCKS:
                return pa.time64("us")
            reader = TextTimes("", time_format, Findings())
            reader.fits(sample)
            return pa.timestamp("us", "UTC" if times_in(sample, reader.time_format).are_zoned else None)
    return pa.timestamp("us")


class Pinned(Adapted):
    """A value that the type cannot hold makes a bad row, but only in a column that is read."""

    def __init__(
        self,
        inner: Source,
        types: Mapping[str, pa.DataType],
        options: ReadOptions,
        date_order: Callable[[str], DateOrder],
    ) -> None:
        super().__init__(inner)
        self._skips_invalid = options.skip_invalid
        self.findings = inner.findings or Findings()
        origin = origin_of(inner, options, self.findings)._replace(date_order=date_order)
        self._columns: dict[str, _PinnedColumn] = {}
        for name, kind in types.items():
            with suppress(NoCoordinatesError):  # another file of the folder may have it
                stored = find_column(inner.schema.names, name)
                self._columns[stored] = _PinnedColumn(stored, kind, origin)
        fields = [
            pa.field(field.name, self._columns[field.name].kind) if field.name in self._columns else field
            for field in inner.schema
        ]
        self.schema = without_stale_dtypes(pa.schema(fields, inner.schema.metadata), inner.schema)

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        for batch in self.inner.batches(columns):
            for name in batch.table.column_names:
                if name in self._columns and (columns is None or name in columns):
                    batch = self._with_type(batch, name)
            yield batch
        self.malformed_rows += self.inner.malformed_rows
        self.left_out = self.inner.left_out

    def _with_type(self, batch: Batch, name: str) -> Batch:
        stored = array_of(batch.table, name)
        values, bad, cause = self._columns[name].converted(decoded(stored))
        table = batch.table.set_column(batch.table.column_names.index(name), self.schema.field(name), values)
        batch = batch._replace(table=table.replace_schema_metadata(self.schema.metadata))
        if bad is None or not bad.any():
            return batch
        if not self._skips_invalid:
            raise row_error(batch, bad, f"{stored[bad.argmax()].as_py()!r:.60} in column {name!r} {cause}")
        self.malformed_rows += int(bad.sum())
        return batch.only(~bad)


class _PinnedColumn:
    def __init__(self, name: str, kind: pa.DataType, origin: Origin) -> None:
        self.kind = kind
        self._name = name
        self._amounts = TextValues(name, ["sum"], origin)
        self._times = origin.times(name)
        self._has_format = False  # until the first values show whether the given one fits

    def converted(self, array: pa.Array) -> Values:
        if array.null_count == len(array):
            return Values(pa.nulls(len(array), self.kind))
        try:
            if is_text(self.kind):
                return Values(_spelled(array))
            return self._numbers(array) if is_number(self.kind) else self._moments(array)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            raise self._misfit(array.type) from None

    def _misfit(self, kind: pa.DataType) -> HealpolyError:
        return HealpolyError(
            f"column {self._name!r} is {kind} here, which cannot be {self.kind}: pin it as text"
        )

    def _numbers(self, array: pa.Array) -> Values:
        numbers, bad, cause = self._amounts.read(array) if is_text(array.type) else Values(array)
        if not is_number(numbers.type):
            raise self._misfit(array.type)
        if pa.types.is_integer(numbers.type) and self.kind == pa.int64():
            return Values(numbers.cast(self.kind), bad, cause)
        values = to_numpy(numbers.cast(pa.string()) if pa.types.is_decimal(numbers.type) else numbers)
        is_missing = np.isnan(values)
        if self.kind == pa.float64():
            return Values(from_numpy(values, is_missing), bad, cause)

        is_unfit = ~is_missing & ((values != np.floor(values)) | (np.abs(values) > _LARGEST_EXACT))
        is_bad = is_unfit if bad is None else is_unfit | bad
        if is_unfit[is_bad.argmax()]:
            cause = "is no integer, or too long to be kept as one: pin the column as a number or as text"
        whole = np.where(is_missing | is_unfit, 0, values).astype(np.int64)
        return Values(from_numpy(whole, is_missing | is_unfit), is_bad, cause)

    def _moments(self, array: pa.Array) -> Values:
        if pa.types.is_time(self.kind):
            return clocks_of(array) if is_text(array.type) else Values(array.cast(self.kind, safe=False))
        values = Values(array)
        if is_written_time(array.type):
            if not self._has_format and len(sample := first_present(array)):
                self._has_format = True
                self._times.fits(sample)
            values = self._times.moments(array, None)
        kind = values.array.type
        if not pa.types.is_null(kind) and bool(getattr(kind, "tz", None)) != bool(self.kind.tz):
            raise HealpolyError(
                f"column {self._name!r} has times with a zone and times without: write all alike"
            )
        return values._replace(array=values.array.cast(self.kind, safe=False))


def _spelled(array: pa.Array) -> pa.Array:
    """A whole number is spelled as one, though a missing value has made its column one of floats."""
    if not pa.types.is_floating(array.type):
        return array.cast(pa.string())
    array = pc.if_else(pc.is_nan(array), None, array)
    is_whole = pc.and_(pc.equal(pc.floor(array), array), pc.less(pc.abs(array), _LARGEST_EXACT))
    whole = pc.if_else(is_whole, array, None).cast(pa.int64(), safe=False)
    return pc.coalesce(whole.cast(pa.string()), array.cast(pa.string()))
