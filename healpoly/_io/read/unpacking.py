"""gzip and zip, with a limit on how far they may unpack."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
from pathlib import PurePosixPath
from typing import IO, NamedTuple, Union

from ..._core.errors import HealpolyError
from ..._core.formats import GEOPACKAGE, SHAPEFILE, Role, format_of, has_role
from ..._core.hints import Hint
from ..._tables.names import listing
from .source import LayerChoiceError

# Real tables shrink 3 to 50 times; deflate reaches 1,000 on files made to exhaust a machine.
MOST_EXPANSION = 200
ALWAYS_ALLOWED = 256 << 20

_TWO_NUMBERS = re.compile(
    rb"[0-9][^a-z\r\n]{0,9}[,;|\t][^a-z\r\n]{0,9}[0-9]|[0-9]\.[0-9][^\r\n]{1,999}[0-9]\.[0-9]"
)
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)


class TextLayout(NamedTuple):
    """What an archive states about a text file in it."""

    encoding: str | None = None
    delimiter: str | None = None
    quoted: bool = True  # whether a quote that starts a field encloses it
    names: dict[int, str] | None = None  # by position, for a file without a header


class Core(NamedTuple):
    member: str
    layout: TextLayout


def refuse_expansion(unpacked: int, packed: int) -> None:
    if unpacked > max(ALWAYS_ALLOWED, MOST_EXPANSION * packed):
        raise HealpolyError(
            f"the file unpacks to over {ALWAYS_ALLOWED >> 20} MiB and over {MOST_EXPANSION} times its size, "
            "which is the limit: if it is real data, unpack it first"
        )


class Counted(io.RawIOBase):
    """A stream that knows how far it has been read, and that may start with bytes already taken."""

    def __init__(
        self, stream: IO[bytes] | gzip.GzipFile, taken: bytes = b"", packed: Counted | None = None
    ) -> None:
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


Stream = Union[IO[bytes], Counted]


def check_archive(archive: zipfile.ZipFile) -> None:
    """Check the declared sizes, to which zipfile holds each member."""
    members = archive.infolist()
    refuse_expansion(sum(each.file_size for each in members), sum(each.compress_size for each in members))
    if any(each.flag_bits & 1 for each in members):
        raise HealpolyError("the archive has a password: unpack it first")
    if any(each.compress_type not in _METHODS for each in members):
        raise HealpolyError("the archive is packed by a method that Python lacks: unpack it first")


def tables_in(archive: zipfile.ZipFile) -> list[PurePosixPath]:
    """Give the members that may be meant."""
    paths = _members(archive)
    tables = [path for path in paths if has_role(path, Role.MEMBER)] or paths
    tables = [path for path in tables if not path.stem.lower().startswith(("readme", "licen"))] or tables
    if any(format_of(path) in (SHAPEFILE, GEOPACKAGE) for path in tables):  # beside which text is a note
        tables = [path for path in tables if path.suffix.lower() != ".txt"]
    elif any(path.suffix.lower() != ".txt" for path in tables):
        tables = [path for path in tables if path.suffix.lower() != ".txt" or _may_be_table(archive, path)]
    return tables


def _may_be_table(archive: zipfile.ZipFile, path: PurePosixPath) -> bool:
    """Tell a table from a notice: some line of it has two numbers side by side, or two decimals."""
    with archive.open(str(path)) as member:
        return bool(_TWO_NUMBERS.search(member.read(1 << 18).replace(b"\0", b"")))


def choose_member(archive: zipfile.ZipFile, layer: str | None) -> str:
    """Choose the only table, or the one that ``layer`` names. That may also be a layer of the only table."""
    tables = chosen = tables_in(archive)
    if not tables:
        raise HealpolyError("the archive is empty")
    if layer is not None:
        chosen = [path for path in _members(archive) if layer == str(path)]
        chosen = chosen or [path for path in _members(archive) if layer == path.name]
        chosen = chosen or [path for path in tables if path.stem == layer or len(tables) == 1]
    if len(chosen) == 1:
        return str(chosen[0])
    names = [str(path) for path in tables]
    if layer is None:
        raise LayerChoiceError.among("the archive holds", names)
    raise HealpolyError(f"the archive holds {listing(names)}: {Hint.CHOOSE_LAYER}")


def shapefile_parts(archive: zipfile.ZipFile, name: str) -> list[str]:
    others = (PurePosixPath(name).with_suffix(ending) for ending in (*SHAPEFILE.parts, *SHAPEFILE.sidecars))
    part_names = {str(part).lower() for part in (name, *others)}
    return [each for each in archive.namelist() if each.lower() in part_names]


def darwin_core(archive: zipfile.ZipFile) -> Core | None:
    """Give the main table of a Darwin Core Archive, as its meta.xml describes it."""
    meta = next((path for path in _members(archive) if path.name == "meta.xml"), None)
    if meta is None:
        return None
    from xml.etree import ElementTree  # slow to import

    try:
        core = ElementTree.fromstring(archive.read(str(meta))).find("{*}core")
    except ElementTree.ParseError:
        return None
    locations = [] if core is None else core.findall("{*}files/{*}location")
    if core is None or len(locations) != 1:
        return None
    member = str(meta.parent / (locations[0].text or "").strip())
    if member not in archive.namelist():
        raise HealpolyError(f"meta.xml names {member!r}, which the archive lacks: unpack it, and name a file")
    names = {
        int(field.attrib["index"]): field.get("term", "id").rpartition("/")[2]
        for field in [*core.findall("{*}id"), *core.findall("{*}field")]
        if field.get("index", "").isdigit()
    }
    delimiter = core.get("fieldsTerminatedBy", "").replace("\\t", "\t")
    layout = TextLayout(
        encoding=core.get("encoding"),
        delimiter=delimiter if len(delimiter) == 1 else None,
        quoted=core.get("fieldsEnclosedBy") != "",
        names=names if core.get("ignoreHeaderLines", "0") == "0" else None,
    )
    return Core(member, layout)


def _members(archive: zipfile.ZipFile) -> list[PurePosixPath]:
    paths = [PurePosixPath(each.filename) for each in archive.infolist() if not each.is_dir()]
    return [path for path in paths if not path.name.startswith(".") and "__MACOSX" not in path.parts]
