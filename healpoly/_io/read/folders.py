"""One schema for all parts of an input: every column of any part, in a type that loses nothing."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from ..._core.errors import HealpolyError, warn
from ..._core.hints import Hint
from ..._core.metadata.records import KEY
from ..._tables.arrow import is_text
from ..._tables.names import listing
from .finding import Key
from .source import Adapted, Batch, Source
from .spatial import Description, Geometry, described_columns, described_geometry, same_space

_OF_THE_SPACE = ("crs", "edges", "encoding")  # parts that differ in these conflict, or in their type


class Part(NamedTuple):
    """What is known of a file or layer before its rows are read."""

    label: str
    schema: pa.Schema
    untyped: bool
    all_text: bool


class Common(NamedTuple):
    """What the parts come to together."""

    schema: pa.Schema
    conflicts: dict[str, str]  # by column; they matter only once it is read
    untyped: bool
    all_text: bool


class _Column(NamedTuple):
    name: str
    repeat: int  # a CSV may have several of one name


def with_keys(schema: pa.Schema, keys: Sequence[Key]) -> pa.Schema:
    """A file's own column comes before a key of its name."""
    for key in keys:
        if key.name not in schema.names:
            schema = schema.append(pa.field(key.name, key.value.type))
    return schema


def common_to(parts: Sequence[Part]) -> Common:
    first, untyped = parts[0].schema, any(part.untyped for part in parts)
    fields: dict[_Column, pa.Field] = {}
    holders: dict[_Column, list[Part]] = {}
    conflicts: dict[str, str] = {}
    for part in parts:
        for column, field in zip(_columns_of(part.schema, first, list(fields)), part.schema):
            known = fields.setdefault(column, field.with_name(column.name))
            holders.setdefault(column, []).append(part)
            kind = _common_type(known.type, field.type, any(each.untyped for each in holders[column][-2:]))
            if kind is None:
                conflicts.setdefault(
                    column.name,
                    f"column {column.name!r} is {known.type} in {holders[column][0].label} and {field.type} "
                    f"in {part.label}: give it one type, as with {Hint.PIN_TYPE(column.name)}, "
                    "or take the files one at a time",
                )
            else:
                fields[column] = known.with_type(kind).with_nullable(known.nullable or field.nullable)
        own, expected = described_geometry(part.schema), described_geometry(first)
        if (geometry := expected or own) and not same_space(own, expected):
            conflicts.setdefault(
                geometry.name,
                f"the geometry of {part.label} has another CRS or other edges than that of {parts[0].label}, "
                "or only one has geometry: take the files one at a time",
            )
    if partial := [column for column in fields if len(holders[column]) < len(parts)]:
        names = [column.name for column in partial]
        warn(f"some files or layers lack the columns {listing(names)}, which are empty in their rows")
        fields.update({column: fields[column].with_nullable(True) for column in partial})
    metadata = dict(first.metadata or {})
    if geometry := described_geometry(first):
        geo = {**json.loads(metadata[b"geo"]), "columns": _common_geometries(parts, geometry.name, conflicts)}
        metadata[b"geo"] = json.dumps(geo).encode()
    schema = without_stale_dtypes(pa.schema(fields.values(), metadata), first)
    return Common(schema, conflicts, untyped, all(part.all_text for part in parts))


def _common_geometries(
    parts: Sequence[Part], primary: str, conflicts: dict[str, str]
) -> dict[str, Description]:
    """Keep what all parts say alike. A covering or a box of one file does not hold for the others."""
    stated = [described_columns(part.schema) for part in parts]
    for part, columns in zip(parts, stated):  # the primary ones are one column, whatever their names
        if (own := described_geometry(part.schema)) and primary not in part.schema.names:
            columns[primary] = columns.pop(own.name)
    common = {}
    for name in dict.fromkeys(name for columns in stated for name in columns):
        holders = [
            (part, columns.get(name))
            for part, columns in zip(parts, stated)
            if name in columns or name in part.schema.names
        ]
        first = next(each for _, each in holders if each)
        agreed = {
            key: value
            for key, value in first.items()
            if all((each or {}).get(key) == value for _, each in holders)
        }
        common[name] = {
            "geometry_types": [],
            **agreed,
            **{key: first[key] for key in _OF_THE_SPACE if key in first},
        }
        for part, each in holders:
            if not same_space(Geometry(name, first), Geometry(name, each) if each else None):
                conflicts.setdefault(
                    name,
                    f"column {name!r} of {part.label} has another CRS or other edges than in other "
                    "files: take the files one at a time",
                )
    return common


def without_stale_dtypes(schema: pa.Schema, first: pa.Schema) -> pa.Schema:
    """pandas would give a column the dtype again that it noted in the ``first`` form of the schema."""
    changed = {old.name for old, new in zip(first, schema) if old.type != new.type}
    if not changed or not (described := first.pandas_metadata):
        return schema
    described["columns"] = [each for each in described["columns"] if each.get("field_name") not in changed]
    described["index_columns"] = [each for each in described["index_columns"] if str(each) not in changed]
    return schema.with_metadata({**schema.metadata, b"pandas": json.dumps(described)})


def _columns_of(schema: pa.Schema, first: pa.Schema, known: Sequence[_Column]) -> list[_Column]:
    """Give a part's columns under their common names: those of an earlier part, if only the case differs."""
    renamed = {column.name.casefold(): column.name for column in known if column.name not in schema.names}
    exact, seen, columns = {column.name for column in known}, Counter[str](), []
    own, expected = described_geometry(schema), described_geometry(first)
    for name in schema.names:
        if own and expected and name == own.name and expected.name not in schema.names:
            name = expected.name
        elif name not in exact:
            name = renamed.pop(name.casefold(), name)
        columns.append(_Column(name, seen[name]))
        seen[name] += 1
    return columns


def _common_type(first: pa.DataType, second: pa.DataType, untyped: bool) -> pa.DataType | None:
    """Follow Arrow's promotion of types, where that keeps each value's meaning."""
    if first == second:
        return first
    kinds = [first, second]
    if not all(pa.types.is_null(kind) or getattr(kind, "ordered", False) for kind in kinds):
        kinds = [kind.value_type if pa.types.is_dictionary(kind) else kind for kind in kinds]
    if all(map(is_text, kinds)):
        return kinds[0] if kinds[0] == kinds[1] else pa.large_string()
    if all(pa.types.is_timestamp(kind) and kind.tz for kind in kinds) and kinds[0].tz != kinds[1].tz:
        kinds = [pa.timestamp(kind.unit, "UTC") for kind in kinds]
    if any(map(pa.types.is_decimal, kinds)) and any(map(pa.types.is_floating, kinds)):
        return None
    try:
        schemas = [pa.schema({"column": kind}) for kind in kinds]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except pa.ArrowException:
        return pa.string() if untyped and not any(map(pa.types.is_nested, kinds)) else None


class Conformed(Adapted):
    """A part in the common schema, with its keys. It keeps its own record, which jobs check."""

    def __init__(self, inner: Source, keys: Sequence[Key], common: Common) -> None:
        super().__init__(inner)
        self.untyped, self.all_text, self.conflicts = common.untyped, common.all_text, common.conflicts
        self.keys = {key.name: key.value for key in keys if key.name not in inner.schema.names}
        own = with_keys(inner.schema, keys)
        self._columns = _columns_of(common.schema, common.schema, ())
        held = _columns_of(own, common.schema, self._columns)
        self._stored = dict(zip(held, _columns_of(own, own, ())))
        types = dict(zip(held, own.types))
        fields = [
            field.with_type(types.get(column, field.type)) if column.name in self.conflicts else field
            for column, field in zip(self._columns, common.schema)
        ]
        common_names = {stored.name: column.name for column, stored in self._stored.items()}
        self.schema = pa.schema(fields, self._metadata(common, common_names))
        self.coordinate_names = [common_names[name] for name in inner.coordinate_names or own.names]

    def _metadata(self, common: Common, common_names: dict[str, str]) -> dict[bytes, bytes]:
        metadata, own = dict(common.schema.metadata or {}), self.inner.schema.metadata or {}
        metadata.pop(KEY.encode(), None)
        if KEY.encode() in own:
            metadata[KEY.encode()] = own[KEY.encode()]
        geometry = described_geometry(self.inner.schema)
        if geometry is None:
            metadata.pop(b"geo", None)
        elif (name := common_names[geometry.name]) in self.conflicts or b"geo" not in metadata:
            geo = {"primary_column": name, "columns": {name: geometry.description}}
            metadata[b"geo"] = json.dumps(geo).encode()
        return metadata

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        if columns is None and self.conflicts:
            raise HealpolyError(next(iter(self.conflicts.values())))
        return super().batches(columns)

    def needed_for(self, columns: Sequence[str]) -> Sequence[str]:
        names = [stored.name for column, stored in self._stored.items() if column.name in columns]
        return [name for name in names if name not in self.keys] or self.inner.schema.names[:1]

    def changed(self, table: pa.Table, columns: Sequence[str] | None) -> pa.Table:
        fields, arrays = [], []
        for column, field in zip(self._columns, self.schema):
            if columns is None or column.name in columns:
                fields.append(field)
                arrays.append(_cast(self._values(table, self._stored.get(column), field.type), field))
        return pa.Table.from_arrays(arrays, schema=pa.schema(fields, self.schema.metadata))

    def _values(self, table: pa.Table, stored: _Column | None, kind: pa.DataType) -> pa.Array:
        if stored is None:
            return pa.nulls(len(table), kind)
        if stored.name in self.keys:
            return pa.repeat(self.keys[stored.name], len(table))
        return table.column(table.schema.get_all_field_indices(stored.name)[stored.repeat])


def _cast(values: pa.Array, field: pa.Field) -> pa.Array:
    try:
        return values if values.type == field.type else values.cast(field.type)
    except pa.ArrowException as error:
        raise HealpolyError(
            f"column {field.name!r} is {values.type} here, and {field.type}, which the other files need, "
            f"cannot hold it ({error}): give it one type, as with {Hint.PIN_TYPE(field.name)}, "
            "or take the files one at a time"
        ) from None
