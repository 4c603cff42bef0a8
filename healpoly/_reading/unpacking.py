"""gzip and zip, with a limit on how far they may unpack."""

from __future__ import annotations

import io
import zipfile
from pathlib import PurePosixPath
from typing import Any

from .._kernels.errors import HealpolyError
from .._tables.names import listing

# Real tables shrink 3 to 50 times; deflate reaches 1,000 on files made to exhaust a machine.
MOST_EXPANSION = 200
ALWAYS_ALLOWED = 256 << 20

OF_GDAL = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".kml", ".gpx", ".gml")
_TABLES = (".csv", ".tsv", ".txt", ".tab", ".psv", ".xlsx", ".parquet", *OF_GDAL)


def refuse_expansion(unpacked: int, packed: int) -> None:
    if unpacked > max(ALWAYS_ALLOWED, MOST_EXPANSION * packed):
        raise HealpolyError(
            f"the file unpacks to over {ALWAYS_ALLOWED >> 20} MiB and over {MOST_EXPANSION} times its size, "
            "which is the limit: if it is real data, unpack it first"
        )


class Counted(io.RawIOBase):
    """A stream that knows how far it has been read, and that may start with bytes already taken."""

    def __init__(self, stream: Any, taken: bytes = b"", packed: Counted | None = None) -> None:
        self._stream, self._taken, self._packed = stream, taken, packed
        self.count = 0

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data, self._taken = self._taken[:size], self._taken[size:]
        data += self._stream.read(size - len(data))
        self.count += len(data)
        if self._packed is not None:
            refuse_expansion(self.count, self._packed.count)
        return data


def check_archive(archive: zipfile.ZipFile) -> None:
    """By the declared sizes, which zipfile holds each member to."""
    members = archive.infolist()
    refuse_expansion(sum(each.file_size for each in members), sum(each.compress_size for each in members))
    if any(each.flag_bits & 1 for each in members):
        raise HealpolyError("the archive has a password: unpack it first")


def choose_member(archive: zipfile.ZipFile, layer: str | None) -> str:
    paths = [PurePosixPath(each.filename) for each in archive.infolist() if not each.is_dir()]
    paths = [path for path in paths if not path.name.startswith(".") and "__MACOSX" not in path.parts]
    tables = [path for path in paths if path.suffix.lower() in _TABLES] or paths
    tables = [path for path in tables if not path.stem.lower().startswith(("readme", "licen"))] or tables
    if layer is not None and len(tables) > 1:
        tables = [path for path in paths if layer in (str(path), path.name)] or [
            t for t in tables if t.stem == layer
        ]
    if len(tables) != 1:
        raise HealpolyError(
            f"the archive holds {listing([str(path) for path in paths])}: choose one with --layer"
        )
    return str(tables[0])
