"""A look at GeoJSON before GDAL, which takes only UTF-8 and drops a faulty feature or part unsaid."""

from __future__ import annotations

import io
import json
from pathlib import Path
from typing import Any

from .._kernels.errors import HealpolyError
from . import encodings
from .source import ReadOptions

LARGEST_CHECKED = 100 << 20  # parsing takes several times a file's size in memory

_DEPTHS = {
    "point": 0,
    "multipoint": 1,
    "linestring": 1,
    "multilinestring": 2,
    "polygon": 2,
    "multipolygon": 3,
}


def mended(path: Path, options: ReadOptions) -> tuple[bytes | None, int]:
    """What GDAL is to read instead of the file, if anything; and the number of features left out."""
    if path.stat().st_size > LARGEST_CHECKED:
        return None, 0
    saved = path.read_bytes()
    data = b"".join(encodings.utf8_blocks(io.BytesIO(saved), LARGEST_CHECKED, options.encoding))
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = '"'.join(map(encodings.decode, data.split(b'"')))
    try:
        document = json.loads(text, strict=False)
    except (ValueError, RecursionError):  # GDAL reads sequences of documents, and reports the rest
        document = None
    if isinstance(document, dict) and document.get("type") == "FeatureCollection":
        features = document["features"] if isinstance(document.get("features"), list) else []
        faults = list(map(_fault, features))
        if first := next(filter(None, faults), ""):
            if not options.skip_invalid:
                raise HealpolyError(
                    f"feature {faults.index(first) + 1}: {first} (--skip-invalid leaves such rows out)"
                )
            document["features"] = [feature for feature, fault in zip(features, faults) if not fault]
            return json.dumps(document).encode(), len(faults) - faults.count("")
    data = text.encode()
    return (None if data == saved else data), 0


def _fault(feature: Any) -> str:
    if not isinstance(feature, dict) or feature.get("type") != "Feature":
        return 'its "type" must be exactly "Feature"'
    if not _is_geometry(feature.get("geometry")):
        return "its geometry must have a GeoJSON type, and lists of plain numbers as coordinates"
    return ""


def _is_geometry(geometry: Any) -> bool:
    """A missing one is no fault: such rows are counted later."""
    if not geometry or not isinstance(geometry, dict):
        return not geometry
    kind, coordinates = str(geometry.get("type")).lower(), geometry.get("coordinates")
    if kind == "geometrycollection":
        return isinstance(members := geometry.get("geometries", []), list) and all(map(_is_geometry, members))
    if not coordinates or (kind == "point" and coordinates in ([None] * 2, [None] * 3)):
        return True
    return kind in _DEPTHS and _holds_positions(coordinates, _DEPTHS[kind])


def _holds_positions(value: Any, depth: int) -> bool:
    if not isinstance(value, list):
        return False
    if depth:
        return all(_holds_positions(each, depth - 1) for each in value)
    return len(value) > 1 and {*map(type, value[:3])} <= {int, float}
