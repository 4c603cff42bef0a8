"""The QGIS plugin. The build puts the two lowest layers of healpoly beside it, as ``core``."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin(iface)
