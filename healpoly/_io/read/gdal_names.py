"""The one way to name a local file to GDAL.

pyogrio parses every path as a URI, so that ``a!b.gpkg`` would mean ``b.gpkg``, and has no switch against it.
A path that it could misread is reached through a plain name in a temporary folder.
"""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..._core.errors import HealpolyError

# What means something to a URI or to /vsizip/, and the bytes of a name that is not UTF-8.
_SPECIAL = re.compile(
    r'[!;?"{}\x00-\x1f\ud800-\udfff]' if os.name == "nt" else r'[!;?"{}\\\x00-\x1f\ud800-\udfff]'
)
_PLAIN_STEM = "layer"


@contextmanager
def name_for_reading(path: Path, member: str | None = None) -> Iterator[str]:
    """Give GDAL's name for a file or folder, or for a member of a zip archive.

    It holds until the block ends.
    """
    path = path.resolve() if ".." in path.parts else path.absolute()
    with ExitStack() as cleanup:
        name = _plain_name(path.name, is_archive=member is not None)
        if not _is_plain(path) or name != path.name:
            folder = cleanup.enter_context(_plain_folder())
            _link_or_copy(path, folder / name)
            if member is None:
                for companion in _companions(path):
                    if not (link := folder / _plain_name(companion.name)).exists():
                        _link_or_copy(companion, link)
            path = folder / name
        yield str(path) if member is None else f"/vsizip/{{{path}}}/{member}"


@contextmanager
def name_for_writing(path: Path) -> Iterator[str]:
    """Give a name where GDAL may write.

    When the block ends well, what it wrote is at ``path``, with its companions beside it.

    The name says nothing of ``path`` but its ending, so name the layer yourself.
    """
    with ExitStack() as cleanup:
        folder = path.absolute().parent / f"gdal-{os.urandom(4).hex()}"
        folder.mkdir()  # a temporary folder would be private, and on Windows its files would stay so
        cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        reached = folder
        if not _is_plain(folder):
            reached = cleanup.enter_context(_plain_folder()) / "output"
            try:
                reached.symlink_to(folder, target_is_directory=True)
            except OSError:
                reached.mkdir()
        main = f"{_PLAIN_STEM}{path.suffix.lower()}"
        yield str(reached / main)
        for file in list(reached.iterdir()):
            if not (folder / file.name).exists():
                shutil.copyfile(file, folder / file.name)
            # A sidecar such as layer.tif.aux.xml goes by the whole name, and a Shapefile's part by the stem.
            own_name = path.name + file.name.removeprefix(main)
            target = (
                path.with_name(own_name) if file.name.startswith(main) else companion_of(path, file.suffix)
            )
            os.replace(folder / file.name, target)


def companion_of(path: Path, ending: str) -> Path:
    """``ROADS.SHP`` goes with ``ROADS.DBF``."""
    return path.with_suffix(ending.upper() if path.suffix.isupper() else ending)


def _is_plain(path: Path) -> bool:
    return not _SPECIAL.search(str(path)) and not str(path).startswith(("/vsi", "//"))


def _plain_name(name: str, is_archive: bool = False) -> str:
    plain = Path(_SPECIAL.sub("_", name) or _PLAIN_STEM)
    if plain.suffix == ".zip" and not is_archive:  # pyogrio would look inside, whatever the file is
        return f"{plain.stem}.ZIP"
    # GDAL looks for a Shapefile's parts in lower and in upper case only.
    return plain.name if plain.suffix.isupper() else plain.stem + plain.suffix.lower()


def _companions(path: Path) -> list[Path]:
    try:
        return [
            each for each in path.parent.iterdir() if each.name.startswith(f"{path.stem}.") and each.is_file()
        ]
    except PermissionError:  # a folder may be entered and yet not listed
        return []


@contextmanager
def _plain_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="healpoly-") as folder:
        if not _is_plain(Path(folder)):
            raise HealpolyError(
                f"GDAL would misread both this path and that of the temporary folder {Path(folder).parent}: "
                "set TMPDIR to a folder with a plain name"
            )
        yield Path(folder)


def _link_or_copy(original: Path, link: Path) -> None:
    """Windows keeps symbolic links for the privileged, and hard links stay on one disk."""
    for make_link in (os.symlink, os.link):
        with suppress(OSError):
            make_link(original, link)
            return
    if original.is_dir():
        shutil.copytree(original, link, copy_function=shutil.copyfile)
    else:
        shutil.copyfile(original, link)
