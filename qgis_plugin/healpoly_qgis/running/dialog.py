"""Processing's own dialog, with a list of levels that follows the grid."""

from __future__ import annotations

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProject
from qgis.PyQt.QtWidgets import QWidget

from ..core import HealpolyError, as_grid
from ..fields import plain
from ..records import grid_of_layer
from .sizes import LEVELS, level_names
from .source import layer_of


def dialog_for(algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> QWidget | None:
    """None leaves it to QGIS, whose list says that its sizes are the default grid's."""
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:
        return None
    dialog = AlgorithmDialog(algorithm.create(), parent=parent)
    wrappers = dialog.mainWidget().wrappers
    source, named, level = wrappers["INPUT"], wrappers["GRID"], wrappers["LEVEL"]

    def relabel() -> None:
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        try:
            name = (plain(named.parameterValue()) or "").strip()
            grid = as_grid(name or grid_of_layer(layer_of(source.parameterValue(), context)))
            label, names = f"Level (sizes on the grid {grid})", level_names(grid)
        except HealpolyError:  # a name that is half typed
            label, names = "Level", [str(number) for number in range(LEVELS)]
        level.wrappedLabel().setText(label)
        for number, text in enumerate(names):
            level.wrappedWidget().setItemText(number, text)

    for wrapper in (source, named):
        wrapper.widgetValueHasChanged.connect(relabel)
    relabel()
    return dialog
