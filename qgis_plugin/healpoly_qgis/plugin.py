"""Registers the plugin's parts, and takes them away again."""

from __future__ import annotations

from contextlib import ExitStack

from qgis.core import QgsApplication
from qgis.gui import QgisInterface

from . import expressions
from .layer_grids import LayerGrids
from .provider import Provider
from .running.run import wait_for_steps


class Plugin:
    def __init__(self, iface: QgisInterface) -> None:
        self._iface, self._undo = iface, ExitStack()
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        """Add the provider, which is all that ``qgis_process`` asks for."""
        if self._provider is not None:
            return
        self._undo.callback(wait_for_steps)
        self._provider, registry = Provider(), QgsApplication.processingRegistry()
        registry.addProvider(self._provider)
        self._undo.callback(registry.removeProvider, self._provider.id())
        grids = LayerGrids()
        self._undo.callback(grids.stop)
        expressions.enable(grids)
        self._undo.callback(expressions.disable)

    def initGui(self) -> None:
        from .window.locator import TokenFilter
        from .window.menu import Menu
        from .window.toolbar import Toolbar

        self.initProcessing()
        self.toolbar = Toolbar(self._iface)
        self._undo.callback(self.toolbar.remove)
        self.menu = Menu(self._iface, self.toolbar.actions)
        self._undo.callback(self.menu.remove)
        self.locator = TokenFilter(self.toolbar.inspector)
        self._iface.registerLocatorFilter(self.locator)
        self._undo.callback(self._iface.deregisterLocatorFilter, self.locator)

    def unload(self) -> None:
        self._undo.close()
        self._provider = None
