"""The module names that released pickles hold, and where their contents are now."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_PUBLIC = "healpoly"
_MOVED = {
    # Public functions and classes, as version 0.1.0 named them.
    "_files.meshes": _PUBLIC,
    "_files.query": _PUBLIC,
    "_files.stored": _PUBLIC,
    "_grids.ball_grid": _PUBLIC,
    "_grids.cell_set": _PUBLIC,
    "_grids.grid": _PUBLIC,
    "_grids.polyhedron": _PUBLIC,
    "_grids.triangle_grid": _PUBLIC,
    "_tables.binning": _PUBLIC,
    "_tables.features": _PUBLIC,
    "_tables.indexing": _PUBLIC,
    "_tables.join": _PUBLIC,
    "_tables.rollup": _PUBLIC,
    # The parts of its binners.
    "_grids.binning": "healpoly._api.bin.binner_state",
    "_grids.columns": "healpoly._core.statistics.columns",
    "_grids.dense_totals": "healpoly._api.bin.binner_state",
    "_grids.statistics": "healpoly._core.statistics.partials",
    # The parts of a scan.
    "_reading.scans": "healpoly._io.read.scans",
    "_reading.source": "healpoly._io.read.source",
    # Errors.
    "_errors": "healpoly._core.errors",
    "_files.encodings": "healpoly._io.read.text.encodings",
    "_kernels.errors": _PUBLIC,
    "_reading.stores.failures": "healpoly._io.read.stores.failures",
    "_reading.text.encodings": "healpoly._io.read.text.encodings",
    "_statistics.dates": "healpoly._core.times.dates",
}


class _MovedModules:
    """A finder and loader, as Python's import system knows them."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        is_package = any(moved.startswith(f"{rest}.") for moved in _MOVED)
        if package != _PUBLIC or not (is_package or rest in _MOVED):
            return None
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if new_name := _MOVED.get(module.__name__.partition(".")[2]):
            home = import_module(new_name)
            vars(module)["__getattr__"] = lambda name: getattr(home, name)


def let_old_pickles_load() -> None:
    sys.meta_path.append(_MovedModules())
