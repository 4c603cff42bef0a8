"""Print one table: python -m benchmarks [--large] [SECTION ...]."""

import gc
import importlib
import importlib.metadata
import os
import platform
import sys
import time

from .measuring import HEADER

SECTIONS = (
    "points",
    "cells",
    "tables",
    "analysis",
    "regions",
    "everyday",
    "overlaps",
    "gridded",
    "maps",
    "tiles",
    "sql",
    "startup",
    "files",
    "text_files",
    "choosing",
    "plugin",
)
PACKAGES = (
    "numpy",
    "numba",
    "healpy",
    "hpgeom",
    "ducc0",
    "cdshealpix",
    "healpix-geo",
    "h3ronpy",
    "geopandas",
    "scipy",
)


def main(sections: list[str]) -> None:
    if unknown := set(sections) - set(SECTIONS):
        sys.exit(f"no section {', '.join(unknown)}: choose from {', '.join(SECTIONS)}")
    for variable in ("HEALPOLY_THREADS", "RAYON_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ[variable] = "1"
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in PACKAGES)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}; {versions}\n")
    print(HEADER)
    start = time.monotonic()
    for section in sections or SECTIONS:
        module = importlib.import_module(f".{section}", __package__)
        gc.collect()
        gc.freeze()  # or each collection between turns would search all the peers' modules
        for row in module.rows():
            print(row, flush=True)
        print(f"{section}: done after {time.monotonic() - start:.0f} s", file=sys.stderr)


main([word for word in sys.argv[1:] if word != "--large"])
