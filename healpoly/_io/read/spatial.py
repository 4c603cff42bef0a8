"""Wherever a file states its geometry, CRS and edges, its source says so as GeoParquet does."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Union

import pyarrow as pa

from ..._core.errors import HealpolyError

Description = dict[str, Union[str, list, dict, None]]  # one of GeoParquet's "columns"

OTHER_GEOMETRIES = b"healpoly:geometries"  # never written: it joins the description of a new geometry
_NAME, _METADATA = b"ARROW:extension:name", b"ARROW:extension:metadata"
_DEGREES = ("OGC:CRS84", "EPSG:4326")


class Geometry(NamedTuple):
    name: str
    description: Description


def described_geometry(schema: pa.Schema) -> Geometry | None:
    geo = _geo_of(schema.metadata or {})
    name = geo.get("primary_column")
    return Geometry(name, geo["columns"][name]) if name is not None and name in schema.names else None


def described_columns(schema: pa.Schema) -> dict[str, Description]:
    """Give what the schema says of each column of geometry."""
    return _geo_of(schema.metadata or {}).get("columns", {})


def other_geometries(schema: pa.Schema, names: Sequence[str]) -> dict[bytes, str] | None:
    """Give the metadata for those of ``names`` that hold geometry, so that a writer can pass it on."""
    kept = {name: each for name, each in described_columns(schema).items() if name in names}
    return {OTHER_GEOMETRIES: json.dumps({"columns": kept})} if kept else None


def same_space(first: Geometry | None, second: Geometry | None) -> bool:
    """Files keep x before y, whatever order their CRS gives its axes."""
    if first is None or second is None:
        return first is second
    if first.description.get("edges", "planar") != second.description.get("edges", "planar"):
        return False
    one, other = (each.description.get("crs", _DEGREES[0]) for each in (first, second))
    if one == other or (one in _DEGREES and other in _DEGREES):
        return True
    if one is None or other is None:
        return False
    import pyproj

    try:
        return pyproj.CRS(one).equals(pyproj.CRS(other), ignore_axis_order=True)
    except pyproj.exceptions.CRSError:
        return False


def with_geo(schema: pa.Schema, logical_types: Mapping[str, str]) -> pa.Schema:
    """Give geometry its plain storage type.

    ``logical_types`` are Parquet's for geometry, as JSON, by column.
    """
    metadata = dict(schema.metadata or {})
    geo = _geo_of(metadata)
    fields = list(map(_as_storage, schema))
    described = geo.get("columns", {})
    found = {}
    for field in fields:
        stated = _of_extension(field)
        if field.name in logical_types:
            stated = {**_of_logical_type(logical_types[field.name], metadata), **(stated or {})}
        elif stated is not None and field.name not in described:
            stated.setdefault("crs", None)  # to GeoArrow, no CRS is an unknown one
        if stated is not None:
            found[field.name] = {"geometry_types": [], **stated, **described.get(field.name, {})}
    if found:
        primary = geo.get("primary_column", "geometry")
        if primary not in schema.names or primary not in {*described, *found}:
            primary = next(iter(found))
        geo = {"version": "1.1.0", **geo, "primary_column": primary, "columns": {**described, **found}}
        metadata[b"geo"] = json.dumps(geo).encode()
    return pa.schema(fields, metadata)


def _geo_of(metadata: Mapping[bytes, bytes]) -> dict:
    if not metadata.get(b"geo"):
        return {}
    try:
        geo = json.loads(metadata[b"geo"])
        if isinstance(geo["columns"][geo["primary_column"]], dict):
            return geo
    except (ValueError, KeyError, TypeError):
        pass
    raise HealpolyError("the GeoParquet metadata describes no primary column: write the file again")


def _as_storage(field: pa.Field) -> pa.Field:
    """Give the field as it arrives where no package has registered GeoArrow's types."""
    kind = field.type
    if not isinstance(kind, pa.ExtensionType) or not kind.extension_name.startswith("geoarrow."):
        return field
    marks = {_NAME: kind.extension_name, _METADATA: kind.__arrow_ext_serialize__()}
    return field.with_type(kind.storage_type).with_metadata(marks)


def _of_extension(field: pa.Field) -> Description | None:
    marks = field.metadata or {}
    family, _, encoding = marks.get(_NAME, b"").decode().partition(".")
    if (family != "geoarrow" and (family, encoding) != ("ogc", "wkb")) or encoding == "box":
        return None
    try:
        stated = json.loads(marks.get(_METADATA) or "{}")
    except ValueError:
        raise HealpolyError(f"the GeoArrow metadata of {field.name!r} is not JSON: write it again") from None
    description: Description = {"encoding": encoding.upper() if encoding in ("wkb", "wkt") else encoding}
    if stated.get("crs"):
        description["crs"] = _crs(stated["crs"], {})
    if stated.get("edges", "planar") != "planar":  # vincenty, karney and the like are geodesics too
        description["edges"] = "spherical"
    return description


def _of_logical_type(text: str, metadata: Mapping[bytes, bytes]) -> Description:
    stated = json.loads(text)
    description: Description = {"encoding": "WKB"}
    if stated.get("crs"):
        description["crs"] = _crs(stated["crs"], metadata)
    if stated["Type"] == "Geography":
        description["edges"] = "spherical"
    return description


def _crs(stated: str | dict, metadata: Mapping[bytes, bytes]) -> str | dict | None:
    """Parquet may give a number, or the key of the metadata that holds PROJJSON."""
    if isinstance(stated, dict):
        return stated
    kind, _, value = stated.partition(":")
    if kind == "projjson" and value.encode() in metadata:
        stated = metadata[value.encode()].decode()
    elif kind == "srid" or stated.isdigit():
        number = value or stated
        return None if number == "0" else f"EPSG:{number}"
    try:
        return json.loads(stated)
    except ValueError:
        return stated
