"""The one way in: a path, folder, glob or "-" to sources that share one schema."""

from __future__ import annotations

import functools
import gzip
import math
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from pathlib import Path

import pyarrow as pa

from ..._core.errors import HealpolyError, NotPointsError, hinted
from ..._core.metadata.records import GRID_COLUMN, Record
from ..._core.times.dates import DateOrder
from ..._tables.arrow import array_of
from ..._tables.grid_choice import full_record
from ..._tables.kinds import record_of
from ..._tables.names import NoCoordinatesError, find_column, unused_name
from .choosing import chosen
from .finding import InputFile, Key, find_files
from .folders import Common, Conformed, Part, common_to, with_keys
from .opening import is_dataset, open_source
from .parquet import ParquetSource
from .source import LayerChoiceError, ReadOptions, Source
from .stores.failures import StoreError

_BYTES_OF_A_ROW = 25  # of a narrow table as text


class Input:
    """The files and layers of one argument. The first stays open, since a pipe can be read only once."""

    def __init__(self, text: str, options: ReadOptions, read_twice: bool = False) -> None:
        """To be ``read_twice``, a pipe is first saved in a temporary folder."""
        self.options, self._cleanup = options, ExitStack()
        with ExitStack() as cleanup:
            read_twice = read_twice or "time" in dict(options.types).values()  # to see if it has a zone
            found = [_saved(file, cleanup) if read_twice else file for file in find_files(text)]
            self.files = [part for file in found for part in _layers_of(file, options)]
            self._cleanup = cleanup.pop_all()
        self.size = sum(file.size() for file in self.files)
        self._date_orders: dict[str, DateOrder] = {}

    def again(self) -> Input:
        """Give the same files from their start, for an input that is to be ``read_twice``."""
        twin = Input.__new__(Input)
        twin.options, twin.files, twin.size, twin._cleanup = self.options, self.files, self.size, ExitStack()
        twin.common, twin._date_orders = self.common, self._date_orders
        twin._types = self._types
        return twin

    def __enter__(self) -> Input:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release every handle: Windows does not replace an open file. May be called again."""
        self._cleanup.close()

    @functools.cached_property
    def _first_as_stored(self) -> Source:
        with naming(self.files[0]):
            return open_source(self.files[0], self.options, self._cleanup)

    @functools.cached_property
    def first(self) -> Source:
        source = _conformed(self.pinned(self._first_as_stored), self.files[0], self.common)
        for name in self._types:
            with naming(self.files[0]):
                find_column(source.schema.names, name)  # which refuses a name that no file has
        return source

    @functools.cached_property
    def _types(self) -> dict[str, pa.DataType]:
        """Arrow's type for each column that the user pinned."""
        if not self.options.types:
            return {}
        from .pinning import pinned_type  # slow to import

        types = {}
        for name, kind in self.options.types:
            with closing(self._column(name)) as arrays:
                types[name] = pinned_type(kind, arrays, self.options.time_format)
        return types

    def pinned(self, source: Source) -> Source:
        """Give the source with the types that the user pinned."""
        if not self._types:
            return source
        from .pinning import Pinned

        return Pinned(source, self._types, self.options, self.date_order)

    @functools.cached_property
    def common(self) -> Common | None:
        """None for a lone file, which is read as it is."""
        if len(self.files) == 1 and not self.files[0].keys:
            return None
        first, parts = self._first_as_stored, []
        for file in self.files:
            with ExitStack() as cleanup, naming(file):
                is_alike = file == self.files[0] or _starts_with(file, first.heading)
                source = first if is_alike else open_source(file, self.options, cleanup)
                schema = with_keys(self.pinned(source).schema, file.keys)
                parts.append(Part(file.label(), schema, source.untyped, source.all_text))
        return common_to(parts)

    @functools.cached_property
    def record(self) -> Record:
        """With the grid that a column cell_grid names, unless that would take a pipe's rows."""
        record = record_of(self.first.schema)
        if GRID_COLUMN in self.first.schema.names:
            for file in (file for file in self.files if file.stored or file.path.is_file()):
                with self._opened_anew(file) as source:
                    for batch in source.batches([GRID_COLUMN]):
                        record = full_record(batch.table, record)
        return record

    def rough_row_count(self) -> float:
        """Estimate the rows from the files' sizes. A pipe has infinitely many."""
        first = self._first_as_stored
        if isinstance(first, ParquetSource):
            return first.file.metadata.num_rows * self.size / max(self.files[0].size(), 1)
        return self.size / _BYTES_OF_A_ROW if all(file.can_be_reread for file in self.files) else math.inf

    @property
    def text_columns(self) -> list[str]:
        """Those that the user pinned as text."""
        return [name for name in self.first.schema.names if self.options.keeps_text(name)]

    @property
    def holds_formulas(self) -> bool:
        """Tell whether text like "=1" is a formula already: so in a CSV, but not in a folder's name."""
        return self.first.all_text and not any(map(has_formula_key, self.files))

    @contextmanager
    def opened(self, file: InputFile, row_groups: Sequence[int] | None = None) -> Iterator[Source]:
        """Give the file's rows that meet the conditions. Errors come out as one line that names the file."""
        with ExitStack() as cleanup:
            if file == self.files[0] and row_groups is None:
                source = self.first
                cleanup.enter_context(naming(file))
            else:
                source = cleanup.enter_context(self._opened_anew(file, row_groups))
            source.date_order = self.date_order
            yield chosen(source, self.options)

    @contextmanager
    def _opened_anew(self, file: InputFile, row_groups: Sequence[int] | None = None) -> Iterator[Source]:
        with ExitStack() as cleanup, naming(file):
            source = self.pinned(open_source(file, self.options, cleanup, row_groups))
            yield _conformed(source, file, self.common)

    def date_order(self, name: str) -> DateOrder:
        """Read a column from its start, until a date shows whether the day or the month comes first."""
        from ..._tables.time_text import times_in, value_at

        if name not in self._date_orders:
            order = DateOrder()
            with closing(self._column(name)) as arrays:
                for array in arrays:
                    order.note(times_in(array, None), functools.partial(value_at, array))
                    if order.is_shown:
                        break
            self._date_orders[name] = order
        return self._date_orders[name]

    def _column(self, name: str) -> Generator[pa.Array]:
        """Give a column of all files as they store it, whatever its type in the others."""
        for file in (file for file in self.files if file.can_be_reread):
            with ExitStack() as cleanup, naming(file):
                source = open_source(file, self.options, cleanup)
                try:
                    stored = find_column(source.schema.names, name)
                except NoCoordinatesError:
                    yield from (pa.repeat(key.value, 1) for key in file.keys if key.name == name)
                    continue
                yield from (array_of(batch.table, stored) for batch in source.batches([stored]))


@contextmanager
def naming(file: InputFile) -> Iterator[None]:
    try:
        yield
    except StoreError:
        raise
    except HealpolyError as error:
        kind = NotPointsError if isinstance(error, NotPointsError) else HealpolyError
        raise kind(f"{file.label()}: {hinted(error)}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, pa.ArrowException, OSError) as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None):  # not of the file's content
            raise
        is_packing = isinstance(error, (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile))
        if is_packing or "magic bytes not found" in str(error):
            raise HealpolyError(
                f"{file.label()}: the file is damaged or cut short ({error}): fetch or save it again"
            ) from None
        raise HealpolyError(f"{file.label()}: Arrow failed on it: {error}") from None


def has_formula_key(file: InputFile) -> bool:
    texts = [key.name for key in file.keys]
    texts += [key.value.as_py() or "" for key in file.keys if key.value.type == pa.string()]
    return any(text.lstrip().startswith(("=", "+", "-", "@")) for text in texts)


def _saved(file: InputFile, cleanup: ExitStack) -> InputFile:
    if file.can_be_reread:
        return file
    folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="healpoly-")))
    path = folder / ("input" if file.is_piped else file.path.name)
    with (
        nullcontext(sys.stdin.buffer) if file.is_piped else file.path.open("rb") as pipe,
        path.open("wb") as copy,
    ):
        shutil.copyfileobj(pipe, copy)
    return file._replace(path=path, copy_of=file.label())


def _conformed(source: Source, file: InputFile, common: Common | None) -> Source:
    return source if common is None else Conformed(source, file.keys, common)


def _starts_with(file: InputFile, heading: bytes) -> bool:
    """Tell whether the file starts so, which spares the search for the header in each of many parts."""
    if not heading or not file.path.is_file():
        return False
    with file.path.open("rb") as stream:
        return stream.read(len(heading)) == heading


def _layers_of(file: InputFile, options: ReadOptions) -> list[InputFile]:
    """Several layers are read as the parts of a folder are, with their name as a key."""
    layers: Sequence[str] = list(dict.fromkeys(options.layers))
    if not options.all_layers and len(layers) < 2:
        return [file._replace(layer=layers[0]) if layers else file]
    if is_dataset(file):  # whose layers are its variables, and so the columns of one table
        return [file._replace(layer=", ".join(layers) or None)]
    if not file.can_be_reread:
        raise HealpolyError("several layers cannot be read from a pipe: save it as a file")
    with naming(file), ExitStack() as cleanup:
        if options.all_layers:
            try:
                open_source(file, options, cleanup)
                return [file]
            except LayerChoiceError as choice:
                layers = choice.layers
        taken = open_source(file._replace(layer=layers[0]), options, cleanup).schema.names
    name = unused_name("layer", taken)
    return [file._replace(keys=(*file.keys, Key(name, pa.scalar(layer))), layer=layer) for layer in layers]
