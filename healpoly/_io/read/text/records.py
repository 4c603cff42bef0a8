"""JSON as one document or as one a line, and the plain records that web services give in it."""

from __future__ import annotations

import functools
import io
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Callable

import pyarrow as pa

from ...._core.errors import HealpolyError
from ..source import Batch, ReadOptions, Source, numbered
from . import encodings

LARGEST_PARSED = 100 << 20  # parsing takes several times a file's size in memory

Records = Callable[[], Iterable[object]]

_BATCH_ROWS = 1 << 15
_BETWEEN = re.compile(r"[\s\x1e]*")  # RFC 7464 puts a mark before each document
_DECODER = json.JSONDecoder(strict=False)
_GEOJSON_KEYS = ("coordinates", "geometries", "geometry", "features", "objects")


class Documents:
    """Those of a file, parsed at once if it is small, and else line by line if it has one a line."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self._encoding = path, options.encoding
        self.is_large = path.stat().st_size > LARGEST_PARSED
        self.fault = ""  # why the first document is no JSON
        self.recoded: bytes | None = None  # as UTF-8, if it is not saved so

    def __iter__(self) -> Iterator[object]:
        return self._by_line() if self.is_large else iter(self._parsed)

    @functools.cached_property
    def _parsed(self) -> list[object]:
        saved = self.path.read_bytes()
        data = b"".join(encodings.utf8_blocks(io.BytesIO(saved), LARGEST_PARSED, self._encoding))
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = '"'.join(map(encodings.decode, data.split(b'"')))
            data = text.encode()
        self.recoded = None if data == saved else data
        documents: list[object] = []
        place = 0
        while (place := _after_space(text, place)) < len(text):
            try:
                document, place = _DECODER.raw_decode(text, place)
            except (ValueError, RecursionError) as error:
                self.fault = f"it is not valid JSON ({error}): mend it there"
                # GDAL is more lenient with one document, but would read only some of several.
                if documents or text.lstrip().startswith("[") or self.path.suffix.lower().endswith("jsonl"):
                    raise HealpolyError(self.fault) from None
                return []
            documents.append(document)
        if not documents:
            raise HealpolyError("the file is empty: it needs records or features")
        return documents

    def _by_line(self) -> Iterator[object]:
        with self.path.open("rb") as file:
            for number, line in enumerate(iter(lambda: file.readline(LARGEST_PARSED // 4), b""), start=1):
                if line := line.strip(b"\x1e \t\r\n"):
                    try:
                        yield json.loads(line, strict=False)
                    except (ValueError, RecursionError) as error:
                        if number > 1:
                            raise HealpolyError(
                                f"line {number} is not valid JSON ({error}): mend it"
                            ) from None
                        if line.startswith(b"["):
                            raise HealpolyError(
                                f"a JSON list is read up to {LARGEST_PARSED >> 20} MiB: "
                                "save it with a record on each line"
                            ) from None
                        return


def _after_space(text: str, place: int) -> int:
    space = _BETWEEN.match(text, place)
    return space.end() if space else place


def is_geojson(value: object) -> bool:
    """Tell whether it is GeoJSON, or one of its kin that GDAL reads: TopoJSON, and Esri's JSON."""
    if not isinstance(value, dict):
        return False
    kind = str(value.get("type")).lower()
    is_typed = kind.endswith(("feature", "collection", "point", "linestring", "polygon", "topology"))
    has_features = isinstance(value.get("features"), list)
    return has_features or kind == "feature" or (is_typed and any(key in value for key in _GEOJSON_KEYS))


def records_in(documents: Documents) -> Records | None:
    """Find a list of objects, an object a line, or the one list in a service's answer; but no GeoJSON."""
    first_two = list(itertools.islice(documents, 2))
    if not first_two or is_geojson(first_two[0]):
        return None
    if len(first_two) > 1:
        return lambda: documents
    document = first_two[0]
    if isinstance(document, list):
        return None if document and is_geojson(document[0]) else lambda: document
    lists = dict(_lists_of_objects(document, ""))
    if len(lists) > 1:
        longest, second, *_ = sorted(lists, key=lambda name: -len(lists[name]))
        raise HealpolyError(f"it has lists of records in {longest!r} and {second!r}: save one by itself")
    return lambda: next(iter(lists.values()), [document])


def _lists_of_objects(value: object, name: str) -> Iterator[tuple[str, list[object]]]:
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _lists_of_objects(member, f"{name}.{key}" if name else key)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield name, value


class RecordSource(Source):
    """An object inside a record gives columns such as place.lat, and a list stays JSON."""

    untyped = True  # many services quote their numbers

    def __init__(self, records: Records) -> None:
        self._records, self._count = records, 0
        kinds: dict[str, set[str]] = {}
        for self._count, record in enumerate(records(), start=1):
            if not isinstance(record, dict):
                raise HealpolyError(f"record {self._count} is no JSON object: give each its names, as in CSV")
            for name, value in _flattened(record):
                kinds.setdefault(name, set()).add(_kind(value))
        self.schema = pa.schema([(name, _type_for(found - {"null"})) for name, found in kinds.items()])

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        records, first = iter(self._records()), 1
        fields = [field for field in self.schema if columns is None or field.name in columns]
        while rows := [dict(_flattened(each)) for each in itertools.islice(records, _BATCH_ROWS)]:
            arrays = [_array([row.get(field.name) for row in rows], field.type) for field in fields]
            table = pa.Table.from_arrays(arrays, schema=pa.schema(fields))
            yield Batch(table, numbered("record", first), len(rows) / self._count)
            first += len(rows)


def _flattened(value: object, name: str = "") -> Iterator[tuple[str, object]]:
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _flattened(member, f"{name}.{key}" if name else key)
    else:
        yield name, value


def _kind(value: object) -> str:
    if type(value) is int and abs(value) > 2**53:
        return "long" if abs(value) < 2**63 else "str"
    return "null" if value is None else type(value).__name__


def _type_for(kinds: set[str]) -> pa.DataType:
    if not kinds:
        return pa.null()
    if kinds == {"bool"}:
        return pa.bool_()
    if kinds <= {"int", "long"}:
        return pa.int64()
    return pa.float64() if kinds <= {"int", "float"} else pa.string()


def _array(values: list[object], kind: pa.DataType) -> pa.Array:
    if kind == pa.string():
        values = [
            each if each is None or isinstance(each, str) else json.dumps(each, ensure_ascii=False)
            for each in values
        ]
    try:
        return pa.array(values, kind)
    except UnicodeEncodeError as error:
        raise HealpolyError(f"{error.object!r:.60} holds half of a character: remove that") from None
