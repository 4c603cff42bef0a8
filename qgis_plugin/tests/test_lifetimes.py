"""Layers and the plugin itself may go at any moment. A failure here ends QGIS."""

import gc
import threading
import weakref

import processing
import pytest
import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsExpression,
    QgsField,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface
from qgis_helpers import CITIES, JOBS, Feedback, layer_of, reference, run, table, wait_until

PROJECT = QgsProject.instance()


@pytest.mark.parametrize(
    ("name", "moment", "selected"),
    [
        ("binpoints", "during", False),
        ("binpoints", "before", True),
        *((name, "before", False) for name in JOBS),
    ],
)
def test_the_input_is_removed_while_a_task_runs(name, moment, selected):
    QTest.qWait(50)  # Earlier tests ran no event loop: what they left queued must not run beside the task.
    parameters = {"INPUT": CITIES, **JOBS[name], "OUTPUT": "memory:"}
    layer = PROJECT.addMapLayer(
        (QgsRasterLayer if name == "binraster" else QgsVectorLayer)(parameters["INPUT"])
    )
    parameters["INPUT"] = layer.id()
    if name != "binraster":
        layer.selectAll()
        parameters["INPUT"] = QgsProcessingFeatureSourceDefinition(layer.id(), selected)
    context, feedback, started, removed = QgsProcessingContext(), Feedback(), [], threading.Event()
    context.setProject(PROJECT)
    feedback.progressChanged.connect(
        lambda _: (started.append(True), removed.wait(30)), Qt.ConnectionType.DirectConnection
    )
    algorithm = QgsApplication.processingRegistry().algorithmById(f"healpoly:{name}")
    task, results = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback), []
    task.executed.connect(lambda _, found: results.append(found))
    if moment == "during":
        QgsApplication.taskManager().addTask(task)
        wait_until(lambda: started)
    PROJECT.removeMapLayer(layer)
    removed.set()
    if moment == "before":
        QgsApplication.taskManager().addTask(task)
    wait_until(lambda: results)
    found = context.getMapLayer(results[0]["OUTPUT"])
    assert table(found) == table(run(name, **{"INPUT": CITIES, **JOBS[name]}))


@pytest.fixture
def no_collector():
    """What only the collector frees may be freed late, and on any thread."""
    gc.collect()
    gc.disable()
    yield
    gc.enable()


def test_a_closed_dialog_leaves_no_widget_that_follows_the_project(no_collector):
    dialog = processing.createAlgorithmDialog("healpoly:binpoints", {"INPUT": CITIES})
    panel, wrapper = weakref.ref(dialog.mainWidget()), weakref.ref(dialog.mainWidget().wrappers["INPUT"])
    dialog.close()
    del dialog
    assert (wrapper() is None) == (panel() is None)  # the panel goes now or later, by QGIS's version
    PROJECT.removeMapLayer(PROJECT.addMapLayer(QgsVectorLayer(CITIES)))
    wait_until(lambda: wrapper() is None)


@pytest.mark.parametrize("name", JOBS)
def test_a_run_lets_go_of_its_context_and_so_of_its_layers(no_collector, name):
    context = QgsProcessingContext()
    parameters = {"INPUT": CITIES, **JOBS[name], "CRS": "EPSG:8857", "OUTPUT": "memory:"}
    processing.run(f"healpoly:{name}", parameters, context=context)
    context = weakref.ref(context)
    assert context() is None


def test_an_expression_outlives_its_layer_on_another_thread():
    layer = PROJECT.addMapLayer(reference("triangles.gpkg"))
    context, found = layer.createExpressionContext(), []
    PROJECT.removeMapLayer(layer)
    thread = threading.Thread(
        target=lambda: found.append(QgsExpression("healpoly_level('c4x03')").evaluate(context))
    )
    thread.start()
    thread.join()
    assert found == [2]


def test_a_virtual_field_outlives_the_plugin():
    layer = PROJECT.addMapLayer(layer_of("Point?crs=EPSG:4326&field=v:long", [("POINT(4.35 50.85)", 1)]))
    layer.addExpressionField("healpoly_cell($geometry, 8)", QgsField("cell", layer.fields()[0].type()))
    assert table(layer)["cell"] == [394553150557650944]
    disabled = []
    for _ in range(2):  # other tests hold the first copy of the plugin's modules, but nothing the second
        assert qgis.utils.unloadPlugin("healpoly_qgis")
        gc.collect()
        dialog = iface.showAttributeTable(layer)
        disabled += table(layer)["cell"]
        dialog.close()
        assert qgis.utils.loadPlugin("healpoly_qgis") and qgis.utils.startPlugin("healpoly_qgis")
    assert disabled == [None, None] and table(layer)["cell"] == [394553150557650944]


@pytest.mark.parametrize("moment", ["before", "during"])
def test_a_dialog_outlives_the_plugin(moment):
    dialog = processing.createAlgorithmDialog("healpoly:binpoints", {"INPUT": CITIES, "LEVEL": 9})
    dialog.show()
    if moment == "during":
        dialog.runButton().click()
    assert qgis.utils.unloadPlugin("healpoly_qgis")
    gc.collect()
    if moment == "before":
        dialog.runButton().click()
    wait_until(PROJECT.mapLayers)
    assert dialog.algorithm().id() == "healpoly:binpoints"
    dialog.close()
    assert qgis.utils.loadPlugin("healpoly_qgis") and qgis.utils.startPlugin("healpoly_qgis")
    (layer,) = PROJECT.mapLayers().values()
    assert sum(table(layer)["count"]) == reference("cities.gpkg").featureCount()
