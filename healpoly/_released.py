"""The module names that released pickles hold, and where their contents are now."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_PUBLIC = "healpoly"
_MOVED = {
    "_files": _PUBLIC,
    "_files.meshes": _PUBLIC,
    "_files.query": _PUBLIC,
    "_files.stored": _PUBLIC,
    "_grids.binning": "healpoly._analysis.binner_state",
    "_grids.cell_set": _PUBLIC,
    "_grids.columns": "healpoly._statistics.columns",
    "_grids.dense_totals": "healpoly._analysis.binner_state",
    "_grids.grid": _PUBLIC,
    "_grids.statistics": "healpoly._statistics.partials",
    "_grids.triangle_grid": _PUBLIC,
    "_kernels": _PUBLIC,
    "_kernels.errors": _PUBLIC,
    "_tables.binning": _PUBLIC,
    "_tables.features": _PUBLIC,
    "_tables.indexing": _PUBLIC,
    "_tables.join": _PUBLIC,
    "_tables.rollup": _PUBLIC,
}


class _MovedModules:
    """A finder and loader, as Python's import system knows them."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package != _PUBLIC or rest not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package="." not in rest)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(_MOVED[module.__name__.partition(".")[2]])
        vars(module)["__getattr__"] = lambda name: getattr(home, name)


def let_old_pickles_load() -> None:
    sys.meta_path.append(_MovedModules())
