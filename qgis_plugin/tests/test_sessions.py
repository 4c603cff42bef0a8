"""Upgrading and quitting, each in a QGIS of its own."""

import os
import shutil
import subprocess
import textwrap
from pathlib import Path

import pytest
from qgis_helpers import CITIES, REFERENCES, RELIEF

ZIP = os.environ["HEALPOLY_ZIP"]
START = """
import os, sys, traceback
import processing, pyplugin_installer, qgis.utils
from qgis.core import *
from qgis.PyQt.QtCore import QTimer

def fail(*error, **_):
    traceback.print_exception(*error[:3], file=sys.__stderr__)
    os._exit(1)

qgis.utils.showException = sys.excepthook = fail
install = pyplugin_installer.instance().installFromZipFile

def main():
"""


def in_new_qgis(folder, code):
    """The code must end by quitting QGIS, or by failing."""
    settings = "profiles/default/QGIS"
    shutil.copytree(Path(os.environ["HOME"], settings), folder / settings)
    ini = folder / settings / "QGIS3.ini"
    ini.write_text(ini.read_text().replace("healpoly_qgis=true", ""))
    script = START + textwrap.indent(textwrap.dedent(code), "    ") + "\nQTimer.singleShot(0, main)\n"
    (folder / "code.py").write_text(script)
    command = ["qgis", "--nologo", "--noversioncheck", "--code", folder / "code.py"]
    environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(folder)}
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-3000:]


@pytest.mark.parametrize("earlier", [ZIP, *map(str, sorted(REFERENCES.glob("*/healpoly-*.zip")))])
def test_an_upgrade_needs_no_restart(tmp_path, earlier):
    code = f"""
        for path in {earlier!r}, {ZIP!r}:
            install(path)
            parameters = {{"INPUT": {CITIES!r}, "LEVEL": 0, "OUTPUT": "memory:"}}
            assert processing.run("healpoly:binpoints", parameters)["OUTPUT"].featureCount() == 12
            assert QgsExpression("healpoly_level('c04x0')").evaluate() == 1
        assert QgsApplication.processingRegistry().algorithmById("healpoly:combine")
        os._exit(0)
    """
    in_new_qgis(tmp_path, code)


def test_quitting_waits_for_a_step_that_reads_a_raster(tmp_path):
    code = f"""
        import time
        install({ZIP!r})
        from healpoly_qgis.running import rasters
        read, begun = rasters._pixels, []

        def slowly(band, window):
            begun.append(True)
            for _ in range(100):
                pixels = read(band, window)
                band.FlushCache()
                time.sleep(0.02)
            open({str(tmp_path / "ended")!r}, "w").close()
            return pixels

        rasters._pixels = slowly
        parameters = {{"INPUT": {RELIEF!r}, "STATISTICS": [1]}}
        dialog = processing.createAlgorithmDialog("healpoly:binraster", parameters)
        dialog.runButton().click()
        while not begun:
            QgsApplication.processEvents()
        QgsApplication.taskManager().cancelAll()
        while QgsApplication.taskManager().countActiveTasks():
            QgsApplication.processEvents()
        QgsProject.instance().setDirty(False)
        qgis.utils.iface.actionExit().trigger()
    """
    in_new_qgis(tmp_path, code)
    assert (tmp_path / "ended").exists()
