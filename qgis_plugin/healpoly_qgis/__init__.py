"""The QGIS plugin. It reaches the library through ``core`` alone."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .plugin import Plugin

# QGIS forgets only some of a plugin's modules when it is upgraded, and the rest would mix with the new ones.
for _name in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_name]


def classFactory(iface: QgisInterface) -> Plugin:
    from .plugin import Plugin

    return Plugin(iface)
