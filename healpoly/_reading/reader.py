"""The one way in: a path, folder, glob or "-" to sources, told apart by their content and name."""

from __future__ import annotations

import functools
import glob
import gzip
import io
import os
import shutil
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Callable, NamedTuple

import pyarrow as pa

from .._kernels.errors import HealpolyError
from .._tables.arrow import record_of
from . import unpacking
from .parquet import ParquetSource
from .source import ReadOptions, Source

STANDARD_INPUT = "-"

_TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".tab", ".psv", ".dat", "")
_IN_FOLDERS = (".parquet", ".geoparquet", ".parq", ".pq", ".csv", ".tsv", ".gz", ".zip")
_GDAL_STARTS = (b"<?xml", b"SQLite format", b"fgb\x03")
_PEEK = 16


class InputFile(NamedTuple):
    path: Path
    root: Path | None = None  # of the folder or glob that it was found by

    def size(self) -> int:
        return 0 if str(self.path) == STANDARD_INPUT else self.path.stat().st_size


def find_files(text: str) -> list[InputFile]:
    path = Path(text)
    if text == STANDARD_INPUT or (path.exists() and (not path.is_dir() or path.suffix == ".gdb")):
        return [InputFile(path)]
    if path.is_dir():
        # As Spark and Dask do, pass over names that start with "_" or ".".
        found = [
            each for each in path.rglob("*") if not any(p[0] in "._" for p in each.relative_to(path).parts)
        ]
        found, root = [each for each in found if each.suffix.lower() in _IN_FOLDERS], path
    else:
        found = list(map(Path, glob.glob(text, recursive=True)))
        root = next(
            (parent for parent in path.parents if not any(sign in str(parent) for sign in "*?[")), path
        )
    files = [InputFile(each, root) for each in sorted(found) if each.is_file()]
    if not files:
        raise HealpolyError(
            f"the folder {text} holds no Parquet or CSV file" if path.is_dir() else f"there is no file {text}"
        )
    return files


class Input:
    """The files of one argument. The first stays open, since a pipe can be read only once."""

    def __init__(self, text: str, options: ReadOptions) -> None:
        self.files, self.options = find_files(text), options
        self.size = sum(file.size() for file in self.files)
        self._cleanup = ExitStack()

    def __enter__(self) -> Input:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release every handle: Windows does not replace an open file. May be called again."""
        self._cleanup.close()

    @functools.cached_property
    def first(self) -> Source:
        with naming(self.files[0]):
            return _Opener(self.files[0], self.options, self._cleanup).source()

    @property
    def record(self) -> dict[str, Any]:
        return record_of(self.first.schema)

    @property
    def holds_formulas(self) -> bool:
        endings = {file.path.suffix.lower() for file in self.files}
        return self.first.all_text and len(endings) == 1

    @contextmanager
    def opened(self, file: InputFile, row_groups: Any = None) -> Iterator[Source]:
        if file == self.files[0] and row_groups is None:
            source = self.first
            with naming(file):
                yield source
        else:
            with opened(file, self.options, row_groups) as source:
                yield source


@contextmanager
def opened(file: InputFile, options: ReadOptions, row_groups: Any = None) -> Iterator[Source]:
    """Errors of opening and of reading both come out as one line that names the file."""
    with ExitStack() as cleanup, naming(file):
        if row_groups is not None:
            source = ParquetSource(file.path, file.root, row_groups)
            cleanup.callback(source.file.close)
            yield source
        else:
            yield _Opener(file, options, cleanup).source()


@contextmanager
def naming(file: InputFile) -> Iterator[None]:
    name = "standard input" if str(file.path) == STANDARD_INPUT else file.path
    try:
        yield
    except HealpolyError as error:
        raise HealpolyError(f"{name}: {error}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, pa.ArrowException, OSError) as error:
        if isinstance(error, OSError) and error.errno:  # of the system, and not of the file's content
            raise
        raise HealpolyError(
            f"{name}: the file is damaged or cut short ({error}): fetch or save it again"
        ) from None


class _Opener:
    def __init__(self, file: InputFile, options: ReadOptions, cleanup: ExitStack) -> None:
        self._file, self._options, self._cleanup = file, options, cleanup

    def source(self) -> Source:
        path = self._file.path
        if path.is_dir():
            return self._gdal(str(path.resolve()))
        piped = str(path) == STANDARD_INPUT
        stream = sys.stdin.buffer if piped else self._cleanup.enter_context(path.open("rb"))
        on_disk = not piped and stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
        head, size = stream.read(_PEEK), max(self._file.size(), 1)
        counted = unpacking.Counted(stream, head)
        return self._of_stream(
            counted, head, path.name, path if on_disk else None, lambda: min(counted.count / size, 1)
        )

    def _of_stream(
        self, stream: Any, head: bytes, name: str, path: Path | None, share: Callable[[], float]
    ) -> Source:
        """``stream`` still starts with ``head``. ``path`` is where it lies as a plain file, if it does."""
        ending = Path(name).suffix.lower()
        if head.startswith(b"\x1f\x8b"):
            inner = gzip.GzipFile(fileobj=stream)
            head = inner.read(_PEEK)
            _refuse_nested(head)
            name = name[:-3] if ending == ".gz" else name
            return self._of_stream(unpacking.Counted(inner, head, stream), head, name, None, share)
        if head.startswith(b"PAR1"):
            source = ParquetSource(path or self._spooled(stream, ending), path and self._file.root)
            self._cleanup.callback(source.file.close)
            return source
        if head.startswith(b"PK\x03\x04"):
            return self._of_archive(path or self._spooled(stream, ".zip"))
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise HealpolyError("this is an old or protected Excel file: save it as .xlsx or .csv")
        start = head.removeprefix(b"\xef\xbb\xbf").lstrip()
        if ending in (".geojson", ".json") or start.startswith(b"{"):
            return self._geojson(path or self._spooled(stream, ending))
        if ending not in _TEXT_ENDINGS or start.startswith(_GDAL_STARTS):
            path = path or self._spooled(
                stream,
                ending or (".gpkg" if head.startswith(b"SQL") else ".fgb" if head.startswith(b"fgb") else ""),
            )
            if ending not in _TEXT_ENDINGS and not _gdal_knows(path) and ending not in unpacking.OF_GDAL:
                stream = self._cleanup.enter_context(path.open("rb"))
            else:
                return self._gdal(str(path.resolve()))
        from .delimited import DelimitedSource

        return DelimitedSource(stream, share, self._options)

    def _of_archive(self, path: Path) -> Source:
        archive = self._cleanup.enter_context(zipfile.ZipFile(path))
        unpacking.check_archive(archive)
        if "xl/workbook.xml" in archive.namelist():
            from .spreadsheet import SpreadsheetSource

            return SpreadsheetSource(self._cleanup.enter_context(path.open("rb")), self._options)
        if path.suffix.lower() in (".ods", ".kmz"):
            return self._gdal(str(path.resolve()))
        name = unpacking.choose_member(archive, self._options.layer)
        if name.lower().endswith(".shp"):
            return self._gdal(f"/vsizip/{{{path.resolve()}}}/{name}")
        member = self._cleanup.enter_context(archive.open(name))
        head, size = member.read(_PEEK), max(archive.getinfo(name).file_size, 1)
        if not name.lower().endswith(".xlsx"):
            _refuse_nested(head)
        counted = unpacking.Counted(member, head)
        return self._of_stream(counted, head, name, None, lambda: counted.count / size)

    def _geojson(self, path: Path) -> Source:
        from .geojson import mended

        data, left_out = mended(path, self._options)
        path = path if data is None else self._spooled(io.BytesIO(data), path.suffix)
        source = self._gdal(str(path.resolve()))
        source.malformed_rows = left_out
        return source

    def _gdal(self, path: str) -> Source:
        from .gdal import FAILURES, GdalSource

        try:
            return GdalSource(path, self._options, self._cleanup)
        except FAILURES as error:
            raise HealpolyError(
                f"GDAL cannot read it as vector data: {str(error).split('; It might')[0]}"
            ) from None

    def _spooled(self, stream: Any, ending: str) -> Path:
        """These formats are not read from front to back."""
        path = (
            Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="healpoly-")))
            / f"input{ending}"
        )
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        return path


def _refuse_nested(head: bytes) -> None:
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise HealpolyError("the archive holds another archive: unpack the outer one first")


def _gdal_knows(path: Path) -> bool:
    from .gdal import FAILURES, pyogrio

    try:
        return len(pyogrio.list_layers(path.resolve())) > 0
    except FAILURES:
        return False
