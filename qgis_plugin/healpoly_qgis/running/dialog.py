"""Processing's own dialog, with fitting layers preselected and sizes that follow the grid."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Mapping

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsProcessingMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtWidgets import QWidget

from ..core import HealpolyError, SizeRequest, as_grid
from ..fields import plain
from ..local_numbers import as_in_scripts, metres_in
from ..records import grid_of_layer, read_record
from .parameters import HOLDS_CELLS
from .sizes import LEVELS, NO_ROLLUP, level_names
from .source import layer_of

Wrappers = Mapping[str, QgsAbstractProcessingParameterWidgetWrapper]


def dialog_for(algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> QWidget | None:
    """None leaves it to QGIS, whose list says that its sizes are the default grid's."""
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:  # from 4.2 on, where its successor is no stable interface
        return None
    dialog = AlgorithmDialog(algorithm.create(), parent=parent)
    # Left to the main window, a dialog would close its own layers after GDAL is gone.
    QCoreApplication.instance().aboutToQuit.connect(dialog.deleteLater)
    wrappers = dialog.mainWidget().wrappers
    _preselect(wrappers)
    if "LEVEL" in wrappers:
        # A slot that held the wrappers would let them outlive their panel, whose freed context they use.
        relabel = functools.partial(_relabel, weakref.proxy(dialog.mainWidget()))
        for name in ("INPUT", "GRID", "WIDTH"):
            wrappers[name].widgetValueHasChanged.connect(relabel)
        relabel()
    return dialog


def _preselect(wrappers: Wrappers) -> None:
    """QGIS offers the active layer for every parameter, be it cells or zones."""
    layers = QgsProject.instance().layerTreeRoot().layerOrder()
    vectors = [each for each in layers if isinstance(each, QgsVectorLayer)]
    cells = [each for each in vectors if each.fields().indexOf("cell") >= 0]
    polygons = QgsWkbTypes.GeometryType.PolygonGeometry
    zones = [each for each in vectors if each not in cells and each.geometryType() == polygons]
    for name, wrapper in wrappers.items():
        if name == "ZONES" or wrapper.parameterDefinition().metadata().get(HOLDS_CELLS):
            box = sip.cast(wrapper.wrappedWidget(), QgsProcessingMapLayerComboBox)
            fitting = zones if name == "ZONES" else cells
            if fitting:
                place = fitting.index(box.currentLayer()) if box.currentLayer() in fitting else 0
                box.setLayer(fitting.pop(place))
            elif name == "ZONES":
                box.setLayer(None)


def _relabel(panel: QWidget, *_: object) -> None:
    wrappers: Wrappers = panel.wrappers
    context, level, width = QgsProcessingContext(), wrappers["LEVEL"], wrappers["WIDTH"]
    context.setProject(QgsProject.instance())
    named, typed = ((plain(wrappers[name].parameterValue()) or "").strip() for name in ("GRID", "WIDTH"))
    makes_cells, label, names, remark = "LIKE" in wrappers, "Level", list(map(str, range(LEVELS))), ""
    try:
        layer = layer_of(wrappers["INPUT"].parameterValue(), context)
        grid = as_grid(named or grid_of_layer(layer))
        label, names = f"Level (sizes on the grid {grid})", level_names(grid)
        if "COLOR_BY" in wrappers and not makes_cells:  # Roll up
            own = read_record(layer).get("level", LEVELS)
            names[own:] = [f"{finer}: no coarser than the input" for finer in range(own, LEVELS)]
        if makes_cells and typed:
            request = SizeRequest.of_width(metres_in(as_in_scripts(typed)))._replace(grid=named or None)
            remark = "" if request.resolved(None).level else f"\nThis is level 0 of its grid, {NO_ROLLUP}"
    except HealpolyError:  # a name or a width that is half typed
        remark = ""
    level.wrappedLabel().setText(label)
    width.wrappedLabel().setText(width.wrappedLabel().text().partition("\n")[0] + remark)
    for number, text in enumerate(names):
        level.wrappedWidget().setItemText(number, text)
