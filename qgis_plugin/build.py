"""Write dist/healpoly-<version>.zip: the plugin, with a copy of healpoly's core inside it."""

from __future__ import annotations

import argparse
import re
import runpy
import string
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = "healpoly_qgis"  # not healpoly, so that it cannot clash with an installed library
CORE = ROOT / "healpoly/_core"
ADDRESSES = {
    "email": "healpoly@example.org",
    "homepage": "https://example.org/healpoly",
    "repository": "https://example.org/healpoly/source",
    "tracker": "https://example.org/healpoly/issues",
}


def build(folder: Path, addresses: dict[str, str]) -> Path:
    (version,) = re.findall(
        r'^__version__ = "(.+)"', (ROOT / "healpoly/__init__.py").read_text("utf-8"), re.M
    )
    source = ROOT / "qgis_plugin" / PACKAGE
    files = {
        path.relative_to(source).as_posix(): path for path in [*source.rglob("*.py"), source / "icon.svg"]
    }
    for path in CORE.rglob("*.py"):
        files[f"_core/{path.relative_to(CORE).as_posix()}"] = path
    for path in (ROOT / "LICENSE", ROOT / "qgis_plugin/README.md"):
        files[path.name] = path
    contents = {name: path.read_bytes() for name, path in files.items()}
    help_files = runpy.run_path(str(ROOT / "qgis_plugin/help_page.py"))["help_files"]
    contents.update({f"help/{name}": data for name, data in help_files(ROOT / "docs").items()})
    contents["core.py"] = contents["core.py"].replace(b"from healpoly.", b"from .")
    escaped = {key: value.replace("%", "%%") for key, value in addresses.items()}
    template = string.Template((source / "metadata.txt").read_text("utf-8"))
    contents["metadata.txt"] = template.substitute(version=version, **escaped).encode()

    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"healpoly-{version}.zip"
    with zipfile.ZipFile(partial := target.with_suffix(".partial"), "w") as archive:
        for name in sorted(contents):
            entry = zipfile.ZipInfo(
                f"{PACKAGE}/{name}"
            )  # undated, so that the same source gives the same ZIP
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, contents[name], zipfile.ZIP_DEFLATED)
    return partial.replace(target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=ROOT / "dist")
    for key, example in ADDRESSES.items():
        parser.add_argument(f"--{key}", default=example)
    options = vars(parser.parse_args())
    print(build(options.pop("folder"), options))
