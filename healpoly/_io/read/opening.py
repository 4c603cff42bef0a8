"""One file to its source, told by its content and name."""

from __future__ import annotations

import gzip
import io
import os
import shutil
import stat
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path, PurePosixPath
from typing import Callable

from ..._core.errors import HealpolyError, hinted, warn
from ..._core.formats import SHAPEFILE, ZIPPED_LAYERS, Role, endings, format_of, has_role
from ..._core.hints import Hint
from . import unpacking
from .adapting import as_asked
from .finding import InputFile, is_zarr
from .parquet import ArrowSource, ParquetSource
from .source import LayerChoiceError, ReadOptions, Source
from .stores.objects import StoredObject
from .unpacking import Stream

_GDAL_STARTS = {b"<?xml": "", b"SQLite format": ".gpkg", b"fgb\x03": ".fgb", b"!table": ".tab"}
_PEEK = 16
_NETCDF_STARTS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_REQUEST_BYTES = 8 << 20


def open_source(
    file: InputFile, options: ReadOptions, cleanup: ExitStack, row_groups: Sequence[int] | None = None
) -> Source:
    """``cleanup`` closes it."""
    if row_groups is not None:
        part = ParquetSource(file.stored or file.path, row_groups)
        return as_asked(cleanup.enter_context(closing(part)), options)
    opener = _Opener(file, options, cleanup)
    source = opener.source()
    if options.every and not source.has_steps:
        raise HealpolyError(
            f"{Hint.ARGUMENT('every')} here averages model output on HEALPix, in NetCDF or Zarr: leave it out"
        )
    if opener.layer is not None and not source.has_layers:
        if len(set(options.layers)) > 1:  # it would be read once for each
            raise HealpolyError(f"it holds one table, and no layers: leave {Hint.ARGUMENT('layer')} out")
        warn(f"{file.path.name} holds one table, so {Hint.ARGUMENT('layer')} was not used")
    return as_asked(source, options)


def is_dataset(file: InputFile) -> bool:
    """Tell whether the file is NetCDF or Zarr."""
    if file.stored:
        return file.stored.is_zarr or file.stored.head.startswith(_NETCDF_STARTS)
    if file.is_piped or not file.path.is_file():
        return not file.is_piped and is_zarr(file.path)
    with file.path.open("rb") as stream:
        return stream.read(4) in _NETCDF_STARTS


class _Opener:
    """Each format's module is imported when it is met, to keep the start quick."""

    def __init__(self, file: InputFile, options: ReadOptions, cleanup: ExitStack) -> None:
        self._file, self._options, self._cleanup = file, options, cleanup
        self.layer = file.layer  # None once it has chosen a member of an archive

    def source(self) -> Source:
        return self._of_object(self._file.stored) if self._file.stored else self._of_path(self._file.path)

    def _of_object(self, stored: StoredObject) -> Source:
        if stored.is_zarr:
            return self._dataset(stored)
        if stored.head.startswith(b"PAR1"):
            return self._cleanup.enter_context(closing(ParquetSource(stored)))
        name = stored.path.name
        if not name.lower().removesuffix(".gz").endswith(endings(Role.STREAMED)):
            return self._of_path(stored.copy)
        stream = io.BufferedReader(self._cleanup.enter_context(stored.opened()), _REQUEST_BYTES)
        counted, size = unpacking.Counted(stream), max(self._file.size(), 1)
        return self._of_stream(counted, stored.head, name, None, lambda: min(counted.count / size, 1))

    def _of_path(self, path: Path) -> Source:
        if path.is_dir() and not self._file.is_piped:
            return self._dataset(path) if is_zarr(path) else self._gdal(path)
        stream = sys.stdin.buffer if self._file.is_piped else self._cleanup.enter_context(path.open("rb"))
        on_disk = not self._file.is_piped and stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
        head, size = stream.read(_PEEK), max(self._file.size(), 1)
        counted = unpacking.Counted(stream, head)
        return self._of_stream(
            counted, head, path.name, path if on_disk else None, lambda: min(counted.count / size, 1)
        )

    def _of_stream(
        self, stream: unpacking.Counted, head: bytes, name: str, path: Path | None, share: Callable[[], float]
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
            return self._cleanup.enter_context(closing(ParquetSource(path or self._spooled(stream, ""))))
        if head.startswith((b"ARROW1", b"\xff\xff\xff\xff")):
            return self._cleanup.enter_context(closing(ArrowSource(path or self._spooled(stream, ""))))
        if head.startswith(_NETCDF_STARTS):
            return self._dataset(path or self._spooled(stream, ".nc"))
        if head.startswith(b"PK\x03\x04"):
            return self._of_archive(path or self._spooled(stream, ending))
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            from .text.spreadsheet import SpreadsheetSource, xls_sheets

            sheets = xls_sheets(path or self._spooled(stream, ""), self._options.encoding)
            return SpreadsheetSource(sheets, self.layer, self._options)
        start = head.removeprefix(b"\xef\xbb\xbf").lstrip()
        is_list = start.startswith(b"[") and start[1:].lstrip()[:1] in (b"{", b"")
        if ending in endings(Role.JSON) or start.startswith((b"{", b"\x1e")) or is_list:
            return self._json(path or self._spooled(stream, ending))
        marked = next((own for mark, own in _GDAL_STARTS.items() if start.startswith(mark)), None)
        if marked is None and ending in ("", *endings(Role.TEXT)):
            return self._delimited(stream, share)
        path = path or self._spooled(stream, ending or marked or "")
        from .gdal import is_known

        if marked is not None or ending in endings(Role.LAYERS) or is_known(path):
            return self._gdal(path)
        text, size = unpacking.Counted(self._cleanup.enter_context(path.open("rb"))), path.stat().st_size
        return self._delimited(text, lambda: text.count / max(size, 1))

    def _delimited(
        self, stream: Stream, share: Callable[[], float], stated: unpacking.TextLayout | None = None
    ) -> Source:
        from .text.delimited import DelimitedSource

        return DelimitedSource(stream, share, self._options, stated or unpacking.TextLayout())

    def _of_archive(self, path: Path) -> Source:
        archive = self._cleanup.enter_context(zipfile.ZipFile(path))
        unpacking.check_archive(archive)
        if "xl/workbook.xml" in archive.namelist():
            from .text.spreadsheet import SpreadsheetSource, xlsx_sheets

            sheets = xlsx_sheets(self._cleanup.enter_context(path.open("rb")))
            return SpreadsheetSource(sheets, self.layer, self._options)
        if format_of(path) == ZIPPED_LAYERS:
            return self._gdal(path)
        core = unpacking.darwin_core(archive)
        name = core.member if core and not self.layer else unpacking.choose_member(archive, self.layer)
        chose_member = self.layer in (name, PurePosixPath(name).name, PurePosixPath(name).stem)
        if chose_member and (len(unpacking.tables_in(archive)) > 1 or self.layer != Path(name).stem):
            self.layer = None
        try:
            return self._of_member(archive, name, core.layout if core and name == core.member else None)
        except LayerChoiceError as choice:
            if len(unpacking.tables_in(archive)) == 1:
                raise
            raise HealpolyError(f"unpack {name!r} first, since {hinted(choice)}") from None

    def _of_member(self, archive: zipfile.ZipFile, name: str, layout: unpacking.TextLayout | None) -> Source:
        if format_of(PurePosixPath(name)) == SHAPEFILE:
            # Under plain names, which GDAL finds in any case and code page.
            folder = self._temporary_folder()
            for part in unpacking.shapefile_parts(archive, name):
                with archive.open(part) as member:
                    _copy(member, folder / f"input{PurePosixPath(part).suffix.lower()}")
            if self.layer == PurePosixPath(name).stem:
                self.layer = None
            return self._gdal(folder / "input.shp")
        member = self._cleanup.enter_context(archive.open(name))
        head, size = member.read(_PEEK), max(archive.getinfo(name).file_size, 1)
        if not name.lower().endswith(".xlsx"):
            _refuse_nested(head)
        counted = unpacking.Counted(member, head)
        if self.layer == PurePosixPath(name).stem and has_role(PurePosixPath(name), Role.TEXT):
            self.layer = None
        if layout:
            return self._delimited(counted, lambda: counted.count / size, layout)
        return self._of_stream(counted, head, name, None, lambda: counted.count / size)

    def _json(self, path: Path) -> Source:
        from .text.geojson import prepared
        from .text.records import Documents, RecordSource, records_in

        documents = Documents(path, self._options)
        if records := records_in(documents):
            return RecordSource(records)
        geojson = prepared(documents, self._options)
        if geojson.blocks is not None:
            path = self._temporary_folder() / "input.geojson"
            with path.open("wb") as copy:
                copy.writelines(geojson.blocks)
            if self.layer == self._file.path.stem:  # GDAL names the layer after the copy
                self.layer = None
        try:
            source = self._gdal(path, geojson.crs, geojson.has_numeric_ids)
        except HealpolyError:
            if documents.fault:
                raise HealpolyError(documents.fault) from None
            raise
        source.malformed_rows = geojson.left_out
        return source

    def _gdal(self, path: Path, crs: str | None = None, has_numeric_ids: bool = False) -> Source:
        from .gdal import GdalSource

        return GdalSource(path, self.layer, self._options, self._cleanup, crs, has_numeric_ids)

    def _dataset(self, place: Path | StoredObject) -> Source:
        from .datasets import dataset_source

        return dataset_source(place, self._options.layers if self.layer else (), self._options, self._cleanup)

    def _temporary_folder(self) -> Path:
        return Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="healpoly-")))

    def _spooled(self, stream: Stream, ending: str) -> Path:
        """These formats are not read from front to back."""
        path = self._temporary_folder() / f"input{ending if ending[1:].isalnum() else ''}"
        _copy(stream, path)
        return path


def _copy(stream: Stream, path: Path) -> None:
    with path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)


def _refuse_nested(head: bytes) -> None:
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise HealpolyError("the archive holds another archive: unpack the outer one first")
