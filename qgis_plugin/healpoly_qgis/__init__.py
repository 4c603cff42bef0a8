"""The QGIS plugin. It reaches the library through ``core`` alone."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin(iface)
