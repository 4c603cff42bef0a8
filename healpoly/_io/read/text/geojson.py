"""A look at GeoJSON before GDAL, which takes only UTF-8 and drops a faulty feature or part unsaid."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from ...._core.errors import HealpolyError
from ...._core.hints import Hint
from ...._core.index.geometry.crs import crs_text
from ...._tables.names import unused_name
from ..source import ReadOptions
from .records import Documents

_DEPTHS = {
    "point": 0,
    "multipoint": 1,
    "linestring": 1,
    "multilinestring": 2,
    "polygon": 2,
    "multipolygon": 3,
}


class Prepared(NamedTuple):
    blocks: Iterable[bytes] | None  # what GDAL is to read instead of the file, if anything
    left_out: int = 0  # faulty features
    crs: str | None = None
    has_numeric_ids: bool = False  # which GDAL gives only as its own numbers for the features


def prepared(documents: Documents, options: ReadOptions) -> Prepared:
    if documents.is_large:
        return _prepared_unchecked(documents)
    found = list(documents)
    is_whole = len(found) == 1 and _is_collection(found[0])
    if not found or (len(found) == 1 and not is_whole and _is_foreign(found[0])):
        return Prepared(None if documents.recoded is None else [documents.recoded])
    features = [feature for document in found for feature in _features_of(document)]
    faults = list(map(_fault, features))
    if (first := next(filter(None, faults), "")) and not options.skip_invalid:
        raise HealpolyError(f"feature {faults.index(first) + 1}: {first} ({Hint.SKIP_ROWS})")
    features = [feature for feature, fault in zip(features, faults) if not fault]
    systems = set(map(_stated_crs, found))
    if len(systems) > 1:
        raise HealpolyError("its lines state different CRSs: bring them into one")
    has_moved_ids = options.for_points and _move_ids_to_properties(features)
    if is_whole and not first and not has_moved_ids:
        return Prepared(None if documents.recoded is None else [documents.recoded], crs=systems.pop())
    # With its type in front, where GDAL looks for it.
    members = found[0] if is_whole and isinstance(found[0], dict) else {}
    collection = {"type": "FeatureCollection", **members, "features": features}
    return Prepared([json.dumps(collection).encode()], len(faults) - len(features), systems.pop())


def _prepared_unchecked(documents: Documents) -> Prepared:
    first_two = list(itertools.islice(documents, 2))
    if len(first_two) == 2:
        # Only by the mark of RFC 7464 does GDAL know a sequence for sure.
        features = (feature for document in documents for feature in _features_of(document))
        blocks = (b"\x1e%s\n" % json.dumps(feature).encode() for feature in features)
        return Prepared(blocks, crs=_stated_crs(first_two[0]), has_numeric_ids=_has_numeric_id(first_two[0]))
    with documents.path.open("rb") as file:
        start = file.read(1 << 20).decode(errors="replace")
    try:
        first, _ = json.JSONDecoder().raw_decode(re.split(r'"features"\s*:\s*\[\s*', start, maxsplit=1)[-1])
    except ValueError:
        first = None
    return Prepared(None, has_numeric_ids=_has_numeric_id(first))


def _has_numeric_id(feature: object) -> bool:
    return isinstance(feature, dict) and type(feature.get("id")) is int


def _is_collection(document: object) -> bool:
    return isinstance(document, dict) and document.get("type") == "FeatureCollection"


def _is_foreign(document: object) -> bool:
    """Tell whether it is TopoJSON or Esri's JSON."""
    return isinstance(document, dict) and ("features" in document or "objects" in document)


def _features_of(document: object) -> list:
    if isinstance(document, list):
        return [feature for each in document for feature in _features_of(each)]
    if isinstance(document, dict) and _is_collection(document):
        return document["features"] if isinstance(document.get("features"), list) else []
    if isinstance(document, dict) and ("coordinates" in document or "geometries" in document):
        return [{"type": "Feature", "properties": {}, "geometry": document}]
    return [document]


def _stated_crs(document: object) -> str | None:
    """GDAL takes a CRS that it cannot read for degrees."""
    crs = document.get("crs") if isinstance(document, dict) else None
    properties = crs.get("properties") if isinstance(crs, dict) else None
    name = properties.get("name") if isinstance(properties, dict) else None
    if not isinstance(name, str) or name.endswith(("CRS84", ":4326")):
        return None
    try:
        return crs_text(name)
    except HealpolyError:
        raise HealpolyError(f'its "crs" is {name!r:.80}, which PROJ does not know: correct it') from None


def _move_ids_to_properties(features: list[dict[str, Any]]) -> bool:
    """Move the ids, unless GDAL makes a column of them itself.

    It renumbers ids that repeat, and drops others.
    """
    kinds = {type(feature.get("id")) for feature in features} - {type(None)}
    if not kinds:
        return False
    names = {name for feature in features for name in feature.get("properties") or ()}
    if "id" in names and all((each.get("properties") or {}).get("id") == each.get("id") for each in features):
        return False
    name = unused_name("id", list(names))
    if kinds == {str} and name == "id":
        return False
    for feature in features:
        value = feature.pop("id", None)
        value = str(value) if value is not None and len(kinds) > 1 else value
        feature["properties"] = {name: value, **(feature.get("properties") or {})}
    return True


def _fault(feature: object) -> str:
    if not isinstance(feature, dict) or feature.get("type") != "Feature":
        return 'its "type" must be exactly "Feature"'
    if not isinstance(feature.get("properties") or {}, dict):
        return 'its "properties" must be an object'
    if not _is_geometry(feature.get("geometry")):
        return "its geometry must have a GeoJSON type, and lists of plain numbers as coordinates"
    return ""


def _is_geometry(geometry: object) -> bool:
    """A missing one is no fault: such rows are counted later."""
    if not geometry or not isinstance(geometry, dict):
        return not geometry
    kind, coordinates = str(geometry.get("type")).lower(), geometry.get("coordinates")
    if kind == "geometrycollection":
        return isinstance(members := geometry.get("geometries", []), list) and all(map(_is_geometry, members))
    if not coordinates or (kind == "point" and coordinates in ([None] * 2, [None] * 3)):
        return True
    return kind in _DEPTHS and _holds_positions(coordinates, _DEPTHS[kind])


def _holds_positions(value: object, depth: int) -> bool:
    if not isinstance(value, list):
        return False
    if depth:
        return all(_holds_positions(each, depth - 1) for each in value)
    return len(value) > 1 and {*map(type, value[:3])} <= {int, float}
