"""The plugin as a user meets it, in QGIS's window."""

import sys
from pathlib import Path

import numpy as np
import processing
import pytest
import qgis.utils
from healpoly_qgis.core import Grid, Size
from healpoly_qgis.records import read_record
from healpoly_qgis.window.overlay import MOST_CELLS
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpression,
    QgsGraduatedSymbolRenderer,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.gui import QgsFileWidget, QgsLocatorWidget, QgsProcessingToolboxProxyModel
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QModelIndex, QPoint, Qt, QTimer, QUrl
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDockWidget,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QToolBar,
    QWidget,
)
from qgis.utils import iface
from qgis_helpers import (
    CITIES,
    COUNTRIES,
    JOBS,
    RELIEF,
    ROOT,
    assert_same,
    reference,
    run,
    table,
    wait_until,
    wkbs,
)

LAPTOP = 700  # pixels that a screen of 1366 × 768 leaves to a dialog
GRID, PROJECT, WINDOW, CANVAS = Grid(), QgsProject.instance(), iface.mainWindow(), iface.mapCanvas()


@pytest.fixture
def toolbar():
    WINDOW.setGeometry(0, 0, 1400, 900)
    for dock in WINDOW.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    countries = PROJECT.addMapLayer(QgsVectorLayer(COUNTRIES, "Countries"))
    countries.renderer().symbol().setColor(Qt.GlobalColor.lightGray)
    countries.setOpacity(0.4)
    QTest.qWait(100)
    iface.messageBar().clearWidgets()
    yield qgis.utils.plugins["healpoly_qgis"].toolbar
    qgis.utils.plugins["healpoly_qgis"].toolbar.show_grid.setChecked(False)


def look_at(crs, *box):
    PROJECT.setCrs(QgsCoordinateReferenceSystem(crs))
    CANVAS.setExtent(QgsRectangle(*box))
    CANVAS.refresh()
    settle()


def settle():
    QTest.qWait(150)
    wait_until(lambda: not CANVAS.isDrawing())


def click(widget, at=None):
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=at or QPoint())


def press(action):
    click(WINDOW.findChild(QToolBar, "healpoly").widgetForAction(action))


def screenshot(name, widget=WINDOW):
    settle()
    (ROOT / "build/screenshots").mkdir(exist_ok=True)
    assert widget.grab().save(str(ROOT / f"build/screenshots/{name}.png"))


def locator_bar():
    (bar,) = (
        each for each in iface.statusBarIface().findChildren(QWidget) if each.inherits("QgsLocatorWidget")
    )
    return sip.cast(bar, QgsLocatorWidget)


def degrees_at(x, y):
    to_degrees = QgsCoordinateTransform(PROJECT.crs(), QgsCoordinateReferenceSystem("EPSG:4326"), PROJECT)
    point = to_degrees.transform(CANVAS.getCoordinateTransform().toMapCoordinates(x, y))
    return point.x(), point.y()


def test_it_needs_nothing_and_leaves_the_name_healpoly_free(monkeypatch):
    assert not {"healpoly", "numba", "shapely", "pandas"} & set(sys.modules)
    monkeypatch.syspath_prepend(ROOT)
    import healpoly

    assert healpoly.Grid is not Grid and healpoly.Grid().cell(1, 2, 29) == GRID.cell(1, 2, 29)


def test_from_the_toolbox_to_a_styled_map(toolbar):
    cities = PROJECT.addMapLayer(QgsVectorLayer(CITIES, "Cities"))
    cities.setSubsetString(
        "country IN ('DE', 'NL', 'BE', 'LU', 'FR', 'CH', 'AT', 'GB', 'IE', 'PL', 'CZ', 'DK')"
    )
    iface.setActiveLayer(cities)
    dialog = processing.createAlgorithmDialog("healpoly:binpoints")
    dialog.show()
    click(dialog.runButton())
    wait_until(lambda: len(PROJECT.mapLayers()) == 3)
    dialog.close()
    (binned,) = (each for each in PROJECT.mapLayers().values() if each.name().startswith("Cities – Points"))
    renderer = binned.renderer().clone()
    assert isinstance(renderer, QgsGraduatedSymbolRenderer) and len(renderer.ranges()) > 4
    renderer.startRender(context := QgsRenderContext(), binned.fields())
    assert all(renderer.symbolForFeature(feature, context) for feature in binned.getFeatures())
    renderer.stopRender(context)

    PROJECT.layerTreeRoot().findLayer(cities).setItemVisibilityChecked(False)
    look_at("EPSG:3035", 2.9e6, 2.15e6, 5.4e6, 3.95e6)
    assert 300 < binned.featureCount() < 3000
    screenshot("density")


@pytest.mark.parametrize("name", JOBS)
def test_each_dialog_opens_from_the_menu_and_lists_the_sizes_of_its_inputs_grid(toolbar, name):
    fitted = run("indexpoints" if "points" in name else "binpoints", INPUT=CITIES, AREA=50000)
    iface.setActiveLayer(PROJECT.addMapLayer(fitted))
    algorithm = QgsApplication.processingRegistry().algorithmById(f"healpoly:{name}")
    (menu,) = (each.menu() for each in iface.vectorMenu().actions() if each.text() == "healpoly")
    assert {f"{algorithm.displayName()}…", "Help"} <= {each.text() for each in menu.actions()}
    assert Path(QUrl(algorithm.helpUrl()).toLocalFile()).is_file()
    source = PROJECT.addMapLayer(QgsRasterLayer(RELIEF, "Relief")) if name == "binraster" else fitted
    dialog = processing.createAlgorithmDialog(algorithm.id(), {"INPUT": source})
    dialog.show()
    dialog.resize(900, LAPTOP)
    screenshot(f"dialog_{name}", dialog)
    assert not dialog.mainWidget().findChild(QScrollArea).verticalScrollBar().maximum()
    if zones := dialog.mainWidget().wrappers.get("ZONES"):
        assert PROJECT.mapLayer(zones.parameterValue()).name() == "Countries"
    if level := dialog.mainWidget().wrappers.get("LEVEL"):
        record = read_record(fitted)
        text = Size(Grid.parse(record["grid"]), record["level"]).area_text
        text = "no coarser than the input" if name == "rollup" else text
        assert name == "binraster" or text in level.wrappedWidget().itemText(record["level"])
        assert level.parameterValue() == (6 if name == "indexpoints" else 30)
    dialog.close()


@pytest.mark.parametrize("word", ["density", "heatmap", "count", "aggregate", "grid"])
def test_the_toolbox_finds_bin_points(word):
    def names_under(parent):
        for row in range(model.rowCount(parent)):
            yield model.index(row, 0, parent).data()
            yield from names_under(model.index(row, 0, parent))

    model = QgsProcessingToolboxProxyModel()
    model.setFilterString(word)
    assert "Bin points" in (names := set(names_under(QModelIndex()))) and "Buffer" not in names


def test_make_permanent_keeps_the_grid(tmp_path):
    def fill_in_and_accept():
        dialog = QApplication.activeModalWidget()
        dialog.findChild(QgsFileWidget, "mFilename").setFilePath(str(tmp_path / "kept.gpkg"))
        dialog.accept()

    layer = PROJECT.addMapLayer(run("binpoints", INPUT=CITIES, LEVEL=2, GRID="n3p2k1"))
    before = wkbs(layer)
    iface.setActiveLayer(layer)
    menu = iface.layerTreeView().menuProvider().createContextMenu()
    (action,) = (each for each in menu.actions() if "Make Permanent" in each.text())
    QTimer.singleShot(300, fill_in_and_accept)
    action.trigger()
    wait_until(lambda: layer.providerType() == "ogr")
    assert wkbs(run("cellstopolygons", INPUT=str(tmp_path / "kept.gpkg"))) == before


def test_the_overlay_is_locked_and_made_a_layer(toolbar):
    look_at("EPSG:3857", 0, 5e6, 1e6, 6e6)
    press(toolbar.show_grid)
    level = toolbar.level.value()
    press(toolbar.lock)
    look_at("EPSG:3857", 0, 5e6, 2e5, 5.2e6)
    assert set(GRID.level(toolbar.overlay.cells)) == {level}
    toolbar.level.setValue(level + 1)
    cells = toolbar.overlay.cells.tolist()
    press(toolbar.make_layer)
    (layer,) = PROJECT.mapLayersByName("Grid")
    assert (
        table(layer)["cell"] == cells and GRID.level(cells[0]) == level + 1 and layer.crs() == PROJECT.crs()
    )
    press(toolbar.lock)
    assert GRID.level(toolbar.overlay.cells[0]) > level + 1


def test_batch_mode(tmp_path):
    dialog = BatchAlgorithmDialog(
        QgsApplication.processingRegistry().createAlgorithmById("healpoly:binpoints"), WINDOW
    )
    panel = dialog.mainWidget()
    rows = [{"LEVEL": 4, "GRID": "n4p0tri"}, {"LEVEL": 1}]
    while panel.batchRowCount() < len(rows):
        panel.addRow()
    for number, row in enumerate(rows):
        for wrapper in filter(None, panel.wrappers[number]):
            if (name := wrapper.parameterDefinition().name()) in (values := {"INPUT": CITIES, **row}):
                wrapper.setParameterValue(values[name], processing.createContext())
        column = panel.parameter_to_column["OUTPUT"]
        panel.tblParameters.cellWidget(number + 1, column).setValue(str(tmp_path / f"{number}.gpkg"))
    dialog.show()
    click(dialog.runButton())
    wait_until(lambda: "Batch execution completed" in dialog.findChild(object, "txtLog").toPlainText())
    dialog.close()
    assert_same(QgsVectorLayer(str(tmp_path / "0.gpkg")), reference("triangles.gpkg"))
    assert "level 1" in QgsVectorLayer(str(tmp_path / "1.gpkg")).metadata().abstract()


VIEWS = {
    "degrees": ("EPSG:4326", -250, -120, 250, 120),
    "equal_earth": ("EPSG:8857", -2e7, -1e7, 2e7, 1e7),
    "south_pole": ("EPSG:3031", -3e6, -3e6, 3e6, 3e6),
    "pacific": ("EPSG:3832", 2.5e6, -2.5e6, 4e6, -1.5e6),
    "street": ("EPSG:31370", 150000, 170000, 150200, 170150),
}


@pytest.mark.parametrize("view", VIEWS)
def test_the_overlay_fills_the_view_and_a_click_tells_the_cell(toolbar, view):
    look_at(*VIEWS[view])
    press(toolbar.show_grid)
    cells = toolbar.overlay.cells
    level = int(GRID.level(cells[0]))
    assert 40 < len(cells) <= MOST_CELLS
    middle = CANVAS.viewport().rect().center()
    pixels = np.random.default_rng(0).integers(-150, 150, (50, 2)) + np.array([middle.x(), middle.y()])
    assert np.isin(
        GRID.cell(*np.transpose([degrees_at(*each) for each in pixels.tolist()]), level), cells
    ).all()
    assert toolbar.overlay.lines.band.asGeometry().boundingBox().contains(CANVAS.center())

    extent, (x, y) = CANVAS.extent(), pixels[0].tolist()
    cell = GRID.cell(*degrees_at(x, y), level)
    click(CANVAS.viewport(), QPoint(x, y))
    message = iface.messageBar().currentItem()
    assert (
        f"id {cell}, level {level}, " in message.text()
        and "m²" in message.text()
        and CANVAS.extent() == extent
    )
    copied = []
    for button in message.findChildren(QPushButton):
        click(button)
        copied.append(QApplication.clipboard().text())
    assert copied == [GRID.to_token(cell), str(cell)]
    screenshot(view)

    CANVAS.zoomByFactor(1 / 16)
    wait_until(lambda: len(toolbar.overlay.cells) and GRID.level(toolbar.overlay.cells[0]) >= level + 3)
    press(toolbar.show_grid)
    assert not toolbar.overlay.lines.band.size() and CANVAS.mapTool() is not toolbar.tool


def test_the_overlay_shows_the_active_layers_grid(toolbar):
    iface.setActiveLayer(PROJECT.addMapLayer(reference("triangles.gpkg")))
    look_at("ESRI:54009", -1e7, -6e6, 1e7, 6e6)
    press(toolbar.show_grid)
    assert str(toolbar.overlay.grid) == "n4p0tri-WGS84" and len(toolbar.overlay.cells) > 100
    screenshot("triangles")


@pytest.mark.parametrize("text", ["c00x22330313", "CELL 394553150557650944", "c06x3030", "c3x0123 n4p0tri"])
def test_a_token_in_the_locator_bar_zooms_to_its_cell(toolbar, text):
    look_at("EPSG:4326", -180, -90, 180, 90)
    token, *name = text.removeprefix("CELL ").split()
    lon, lat = (Grid.parse(name[0]) if name else GRID).center(token)
    box = locator_bar().findChild(QLineEdit)
    WINDOW.activateWindow()
    box.setFocus()
    box.clear()
    QTest.keyClicks(box, text)
    QTest.qWait(600)
    QTest.keyClick(box, Qt.Key.Key_Return)
    wait_until(lambda: CANVAS.extent().width() < 100)
    extent = CANVAS.extent()
    assert (lon - extent.xMinimum()) % 360 < extent.width() and extent.yMinimum() < lat < extent.yMaximum()


def test_unloading_removes_all_that_was_added(toolbar):
    def present():
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        return [
            QgsApplication.processingRegistry().providerById("healpoly") is not None,
            QgsExpression("healpoly_level('c04x0')").evaluate() == 1,
            WINDOW.findChild(QToolBar, "healpoly") is not None,
            any(action.text() == "healpoly" for action in iface.vectorMenu().actions()),
            any(each.name() == "healpoly" for each in locator_bar().locator().filters()),
        ]

    look_at("EPSG:4326", -20, -20, 20, 20)
    press(toolbar.show_grid)
    click(CANVAS.viewport())
    items = len(CANVAS.scene().items())
    assert all(present()) and iface.messageBar().items()
    assert qgis.utils.unloadPlugin("healpoly_qgis")
    assert not any(present()) and not iface.messageBar().items() and len(CANVAS.scene().items()) == items - 2
    look_at("EPSG:3857", 0, 0, 1e6, 1e6)
    assert qgis.utils.loadPlugin("healpoly_qgis") and qgis.utils.startPlugin("healpoly_qgis")
    assert all(present())
