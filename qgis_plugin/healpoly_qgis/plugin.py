"""Registers the plugin's parts, and takes them away again."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Any

from qgis.core import QgsApplication, QgsExpression

from .expressions import FUNCTIONS
from .provider import Provider


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface, self._undo = iface, ExitStack()
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        """All that ``qgis_process`` calls."""
        if self._provider is not None:
            return
        self._provider, registry = Provider(), QgsApplication.processingRegistry()
        registry.addProvider(self._provider)
        self._undo.callback(registry.removeProvider, self._provider.id())
        for function in FUNCTIONS:
            QgsExpression.registerFunction(function)
            self._undo.callback(QgsExpression.unregisterFunction, function.name())

    def initGui(self) -> None:
        from .locator import TokenFilter
        from .toolbar import Toolbar

        self.initProcessing()
        self.toolbar = Toolbar(self._iface)
        self._undo.callback(self.toolbar.remove)
        self.locator = TokenFilter(self.toolbar.inspector)
        self._iface.registerLocatorFilter(self.locator)
        self._undo.callback(self._iface.deregisterLocatorFilter, self.locator)

    def unload(self) -> None:
        self._undo.close()
        self._provider = None
