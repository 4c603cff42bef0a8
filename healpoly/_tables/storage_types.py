"""Tables in the plain types that Arrow can store in pages and reorder, and back again."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .arrow import array_of, from_numpy

_MOST_LABELS = 4096  # a dictionary that is kept whole is stored again in every row group


class Storage:
    """Pack every table before unpacking any, so that all of a column's categories are known."""

    def __init__(self, schema: pa.Schema) -> None:
        self._schema = schema
        self._labels = {
            place: pa.nulls(0, kind.value_type)
            for place, kind in enumerate(schema.types)
            if pa.types.is_dictionary(kind)
        }

    def packed(self, table: pa.Table) -> pa.Table:
        for place in list(self._labels):
            self._gather_labels(place, table.column(place))
        columns = [
            pa.chunked_array([_packed(chunk) for chunk in column.chunks or [pa.nulls(0, column.type)]])
            for column in table.columns
        ]
        return pa.table(columns, [f"c{place}" for place in range(len(columns))])

    def unpacked(self, table: pa.Table) -> pa.Table:
        fields, arrays = [], []
        for place, field in enumerate(self._schema):
            array = array_of(table, table.column_names[place])
            if pa.types.is_dictionary(field.type):
                array = self._categories(place, _unpacked(array, field.type.value_type))
            else:
                array = _unpacked(array, field.type)
            fields.append(field.with_type(array.type))
            arrays.append(array)
        return pa.Table.from_arrays(arrays, schema=pa.schema(fields, self._schema.metadata))

    def _gather_labels(self, place: int, column: pa.ChunkedArray) -> None:
        labels = pc.unique(
            pa.concat_arrays([self._labels[place], *(each.dictionary for each in column.chunks)])
        )
        if column.type.ordered or len(labels) <= _MOST_LABELS:
            self._labels[place] = labels.drop_null()
        else:
            del self._labels[place]

    def _categories(self, place: int, values: pa.Array) -> pa.Array:
        if place not in self._labels:
            return values.dictionary_encode()
        kind, labels = self._schema.field(place).type, self._labels[place]
        codes = pc.index_in(values, labels)
        if len(labels) <= 2 ** (kind.index_type.bit_width - 1):
            codes = codes.cast(kind.index_type)
        return pa.DictionaryArray.from_arrays(codes, labels, ordered=kind.ordered)


def filtered(table: pa.Table, keep: np.ndarray) -> pa.Table:
    """Do what ``Table.filter`` does, for columns of any type."""
    try:
        return table if keep.all() else table.filter(from_numpy(keep.view(np.uint8)).cast(pa.bool_()))
    except pa.ArrowNotImplementedError:
        return taken(table, np.flatnonzero(keep))


def taken(table: pa.Table, rows: np.ndarray) -> pa.Table:
    """Do what ``Table.take`` does, for columns of any type."""
    columns, indices = [], from_numpy(rows)
    for column in table.columns:
        try:
            columns.append(column.take(indices))
        except pa.ArrowNotImplementedError:  # as for views
            columns.append(_reordered(column, indices))
    return pa.Table.from_arrays(columns, schema=table.schema)


def _reordered(column: pa.ChunkedArray, rows: pa.Array) -> pa.Array:
    """Do what ``take`` does, for the types that it has no kernel for."""
    if pa.types.is_run_end_encoded(column.type):
        return pc.run_end_encode(pc.run_end_decode(column).take(rows), run_end_type=column.type.run_end_type)
    return _unpacked(_packed(column.combine_chunks()).take(rows), column.type)


def _packed(array: pa.Array) -> pa.Array:
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType):
        return _packed(array.storage)
    if pa.types.is_dictionary(kind):
        return _packed(array.dictionary).take(array.indices)
    if pa.types.is_struct(kind):
        members = [_packed(each) for each in array.flatten()]
        return pa.StructArray.from_arrays(
            members, [f"c{n}" for n in range(len(members))], mask=_missing(array)
        )
    if pa.types.is_map(kind):
        return _packed(array.cast(_entries(kind)))
    if pa.types.is_nested(kind):
        return pa.LargeListArray.from_arrays(_offsets(array), _packed(array.flatten()), mask=array.is_null())
    if pa.types.is_string_view(kind):
        return array.cast(pa.large_string())
    return array.cast(pa.large_binary()) if pa.types.is_binary_view(kind) else array


def _unpacked(array: pa.Array, kind: pa.DataType) -> pa.Array:
    if isinstance(kind, pa.BaseExtensionType):
        return kind.wrap_array(_unpacked(array, kind.storage_type))
    if pa.types.is_dictionary(kind):
        return _unpacked(array, kind.value_type).dictionary_encode().cast(kind)
    if pa.types.is_struct(kind):
        members = [_unpacked(values, member.type) for values, member in zip(array.flatten(), kind)]
        return pa.StructArray.from_arrays(members, fields=list(kind), mask=_missing(array))
    if pa.types.is_nested(kind):
        return _unpacked_lists(array, kind)
    return array if array.type == kind else array.cast(kind)


def _unpacked_lists(array: pa.Array, kind: pa.DataType) -> pa.Array:
    offsets, missing = _offsets(array), array.is_null()
    if pa.types.is_map(kind):
        keys, items = _unpacked(array.flatten(), _entries(kind).value_type).flatten()
        return pa.MapArray.from_arrays(offsets.cast(pa.int32()), keys, items, kind, mask=missing)
    items = _unpacked(array.flatten(), kind.value_type)
    if pa.types.is_list_view(kind) or pa.types.is_large_list_view(kind):
        views = pa.ListViewArray if pa.types.is_list_view(kind) else pa.LargeListViewArray
        return views.from_arrays(offsets[:-1], pc.pairwise_diff(offsets)[1:], items, kind, mask=missing)
    return pa.LargeListArray.from_arrays(offsets, items, pa.large_list(kind.value_field), mask=missing).cast(
        kind
    )


def _missing(array: pa.Array) -> pa.Array | None:
    return array.is_null() if array.null_count else None


def _entries(kind: pa.MapType) -> pa.ListType:
    return pa.list_(pa.struct([kind.key_field, kind.item_field]))


def _offsets(lists: pa.Array) -> pa.Array:
    """Give the offsets into the flattened items, which leave out what lies under a null."""
    lengths = pc.list_value_length(lists).fill_null(0).cast(pa.int64())
    return pa.concat_arrays([pa.array([0], pa.int64()), pc.cumulative_sum(lengths)])
