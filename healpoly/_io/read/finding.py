"""The files that a path, address, folder or glob stands for, with the keys of their folders."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePath, PurePosixPath
from typing import Callable, NamedTuple, TypeVar

import pyarrow as pa

from ..._core.errors import HealpolyError, warn
from ..._core.formats import NETCDF, Role, format_of, has_role
from ..._tables.names import listing
from ..addresses import is_address
from .stores.listing import WILD, ZARR_MARKS, Listing, matches, names_in, objects_at
from .stores.objects import StoredObject

STANDARD_INPUT = "-"

_NUMBERED_PART = re.compile(r"part[-_.]|[0-9]+(_|$)")  # as Spark, Hive and Trino name them
_LOGS = (
    ("a Delta", "_delta_log/*.json"),
    ("an Iceberg", "metadata/*.metadata.json"),
    ("a Hudi", ".hoodie/hoodie.properties"),
)

_Path = TypeVar("_Path", bound=PurePath)


class Key(NamedTuple):
    """A column with one value for a whole file, from a folder named key=value."""

    name: str
    value: pa.Scalar


class InputFile(NamedTuple):
    path: Path
    keys: tuple[Key, ...] = ()
    layer: str | None = None  # or sheet, or member of an archive
    copy_of: str | None = None  # the label of the pipe that was saved here
    stored: StoredObject | None = None  # if it lies at an address; ``path`` then only names it

    @property
    def is_piped(self) -> bool:
        return str(self.path) == STANDARD_INPUT

    @property
    def can_be_reread(self) -> bool:
        """Tell whether it can be opened again, which a pipe cannot."""
        return bool(self.stored) or (not self.is_piped and (self.path.is_file() or self.path.is_dir()))

    def size(self) -> int:
        if self.stored:
            return self.stored.size or 0
        return 0 if self.is_piped else self.path.stat().st_size

    def label(self) -> str:
        name = "standard input" if self.is_piped else self.copy_of or str(self.stored or self.path)
        return name if self.layer is None else f"{name} ({self.layer})"


def find_files(text: str) -> list[InputFile]:
    if is_address(text):
        return _at_address(text)
    path = Path(text)
    is_one = not path.is_dir() or path.suffix.lower() == ".gdb" or is_zarr(path)
    if text == STANDARD_INPUT or (path.exists() and is_one):
        return [InputFile(path)]
    root, files = _root_of(path), files_at(path)
    _refuse_logged_tables(files)
    if path.is_dir():
        paths = _in_folder(files, root, str(root), lambda each: each.stat().st_size, _head)
    else:
        paths = _matching(files, path, root, str(root))
    if not paths:
        raise _no_table_in(str(path)) if path.is_dir() else HealpolyError(f"there is no file {text}")
    return [InputFile(each, keys) for each, keys in zip(paths, _keys_of(paths, root))]


def files_at(path: Path) -> list[Path]:
    """Give the files below a folder, or the files and Zarr stores that a glob names."""
    root = _root_of(path)
    pattern = list(map(os.path.normcase, path.relative_to(root).parts))
    files = (
        list(_files_under(root, pattern))
        if path.is_dir() or (root != path and WILD.search(str(path)))
        else []
    )
    # A link such as "latest" may lead to a folder that is read under its own name too.
    real = {folder: folder.resolve() for folder in {each.parent for each in files}}
    owners = {}
    for folder in sorted(
        real, key=lambda each: (real[each] == root.resolve() / each.relative_to(root), each)
    ):
        if not any(map(_is_hidden, folder.relative_to(root).parts)):
            owners[real[folder]] = folder
    twice = {each for each in files if owners.get(real[each.parent], each.parent) != each.parent}
    _say_passed_over(twice, root, str(root))
    return [each for each in files if each not in twice]


def _root_of(path: Path) -> Path:
    return next((folder for folder in (path, *path.parents) if folder.is_dir()), path)


def _files_under(folder: Path, pattern: Sequence[str] = (), above: Sequence[Path] = ()) -> Iterator[Path]:
    """Give all files, or those of a glob's ``pattern``, also through links.

    Python's own ``glob`` and ``rglob`` pass in silence over what they cannot list.
    """
    if folder.resolve() in above:  # a link in a circle leads to files that are read anyway
        return
    for entry in folder.iterdir():
        parts = list(map(os.path.normcase, entry.parts[-1 - len(above) :]))
        is_wanted, may_hold_some = (
            not pattern or matches(parts, pattern, is_start) for is_start in (False, True)
        )
        is_unasked = pattern and entry.name[0] == "." and not any(part[0] == "." for part in pattern)
        if is_unasked or not (is_wanted or may_hold_some):
            continue
        try:
            is_folder = stat.S_ISDIR(entry.stat().st_mode)
            if is_wanted and (not is_folder or (pattern and is_zarr(entry))):
                yield entry
            elif is_folder and may_hold_some:
                yield from _files_under(entry, pattern, [*above, folder.resolve()])
        except OSError as error:
            if not any(_is_hidden(part) or part == "lost+found" for part in parts):
                what = (
                    "a link that leads nowhere"
                    if entry.is_symlink() and not entry.exists()
                    else error.strerror
                )
                raise HealpolyError(
                    f"{entry} cannot be read ({what}): mend or remove it, or name the other files by a glob"
                ) from None


def is_zarr(path: Path) -> bool:
    return any((path / mark).is_file() for mark in ZARR_MARKS)


def _at_address(address: str) -> list[InputFile]:
    found = objects_at(address)
    if found.root is None:
        return [InputFile(Path(each.path), stored=each) for each in found.objects]
    _refuse_logged_objects(found, found.root)
    objects, root = {each.path: each for each in found.objects}, PurePosixPath(found.root)
    if found.is_glob:
        paths = _matching(objects, PurePosixPath(address), root, found.root)
    else:
        paths = _in_folder(
            objects, root, found.root, lambda each: objects[each].size, lambda each: objects[each].head
        )
    if not paths:
        raise _no_table_in(found.root)
    keyed = zip(paths, _keys_of(paths, root))
    return [InputFile(Path(each), keys, stored=objects[each]) for each, keys in keyed]


def _no_table_in(folder: str) -> HealpolyError:
    return HealpolyError(
        f'the folder {folder} holds no Parquet or CSV file: name others by a glob, as in "{folder}/*.gpkg"'
    )


def _in_folder(
    found: Iterable[_Path],
    folder: _Path,
    label: str,
    size_of: Callable[[_Path], int | None],
    head_of: Callable[[_Path], bytes],
) -> list[_Path]:
    files = sorted(found, key=_natural_order)
    # As Spark and pyarrow do, pass over names that start with "_" or ".".
    shown = [each for each in files if not any(map(_is_hidden, each.relative_to(folder).parts))]
    parts = [each for each in shown if _is_part(each, head_of)]
    parts = parts or [each for each in shown if has_role(each, Role.SPARE_PART)]
    parts = parts or [each for each in shown if format_of(each) == NETCDF]
    # Spark leaves a text file of no bytes for an empty partition.
    parts = [each for each in parts if each.suffix.lower() not in (".csv", "") or size_of(each)]
    tables = [each for each in files if has_role(each, Role.PART)]
    if parts:
        _say_passed_over({*shown, *tables} - set(parts), folder, label)
    return parts


def _matching(found: Iterable[_Path], pattern: _Path, root: _Path, label: str) -> list[_Path]:
    files = sorted(found, key=_natural_order)
    spelled_out = [part for part in pattern.relative_to(root).parts if _is_hidden(part)]

    def is_wanted(file: _Path) -> bool:
        *folders, name = file.relative_to(root).parts
        # A glob such as *.csv does ask for _2020.csv, but * does not ask for _SUCCESS.
        is_asked_for = pattern.suffix and file.suffix == pattern.suffix and not name.startswith(".")
        names = folders if is_asked_for else [*folders, name]
        return all(any(map(Path(each).match, spelled_out)) for each in names if _is_hidden(each))

    chosen = list(filter(is_wanted, files))
    left = {each for each in set(files) - set(chosen) if has_role(each, Role.PART)}
    _say_passed_over(left, root, label)
    return chosen


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "_"))


def _head(file: Path) -> bytes:
    if not file.is_file():  # a pipe would wait for ever
        return b""
    with file.open("rb") as stream:
        return stream.read(4)


def _is_part(file: _Path, head_of: Callable[[_Path], bytes]) -> bool:
    if has_role(file, Role.PART) or (not file.suffix and _NUMBERED_PART.match(file.name)):
        return True
    return head_of(file).startswith(b"PAR1") and not re.fullmatch(r"\.(bak|old|tmp|part|\w+~)", file.suffix)


def _natural_order(path: PurePath) -> list[list[str | int]]:
    """month=9 comes before month=10, and part.9 before part.10."""
    return [
        [int(piece) if place % 2 else piece for place, piece in enumerate(re.split("([0-9]+)", part))]
        for part in path.parts
    ] + [[str(path)]]


def _say_passed_over(files: set[_Path], root: _Path, label: str) -> None:
    if files:
        names = sorted(str(each.relative_to(root)) for each in files)
        more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
        warn(f"in {label}, these were not read as parts of the table: {listing(names[:5])}{more}")


def _refuse_logged_tables(files: Sequence[Path]) -> None:
    """Only the log of such a table knows which of its files and rows are current."""
    parents = {file.parent for file in files}
    folders = {folder for parent in parents for folder in (parent.resolve(), *parent.resolve().parents)}
    for folder in sorted(folders):
        for kind, mark in _LOGS:
            if any(folder.glob(mark)):
                raise _logged_table(str(folder), kind)


def _refuse_logged_objects(found: Listing, root: str) -> None:
    """The log lies under the prefix or, where that names a partition or a glob, beside or above it."""
    parts = root.split("/")
    for kind, mark in _LOGS:
        for each in found.objects:
            if each.path.match(mark):
                raise _logged_table(each.address.rsplit("/", 2)[0], kind)
        log, pattern = mark.split("/")
        for folder in ("/".join(parts[:stop]) for stop in range(3, len(parts) + found.is_glob)):
            if any(PurePosixPath(name).match(pattern) for name in names_in(found, f"{folder}/{log}")):
                raise _logged_table(folder, kind)


def _logged_table(folder: str, kind: str) -> HealpolyError:
    return HealpolyError(
        f"{folder} is {kind} table, whose files also hold deleted and replaced rows: "
        "export its current rows to plain Parquet, in another folder"
    )


def _keys_of(paths: Sequence[_Path], root: _Path) -> list[tuple[Key, ...]]:
    """Give the keys the types that pyarrow.dataset would, except that a code such as 0035 stays text."""
    folders = [path.relative_to(root).parent.as_posix() for path in paths]
    names = [part.split("=")[0] for folder in folders for part in folder.split("/") if "=" in part[1:]]
    if not names:
        return [()] * len(paths)
    from urllib.parse import unquote

    import pyarrow.dataset as ds  # which loads pandas

    text_fields = [(unquote(name), pa.string()) for name in dict.fromkeys(names)]
    hive = ds.HivePartitioning(pa.schema(text_fields))
    try:
        found = {folder: ds.get_partition_keys(hive.parse(f"{folder}/")) for folder in set(folders)}
    except (pa.ArrowInvalid, UnicodeError):
        raise HealpolyError(f"a folder named key=value in {root} is not named in UTF-8: rename it") from None
    columns = {name: _typed([found[folder].get(name) for folder in folders]) for name, _ in text_fields}
    return [tuple(Key(name, values[row]) for name, values in columns.items()) for row in range(len(paths))]


def _typed(values: list[str | None]) -> pa.Array:
    text = pa.array(values, pa.string())
    for kind in (pa.int32(), pa.int64()):
        try:
            numbers = text.cast(kind)
        except pa.ArrowInvalid:
            continue
        if numbers.cast(pa.string()).equals(text):
            return numbers
    return text
