"""What QGIS runs at its start: install the ZIP as a user would, run pytest, and leave."""

import faulthandler
import os
import shlex
import sys
import traceback
from pathlib import Path

from qgis.core import Qgis
from qgis.PyQt.QtCore import QTimer


class Skips:
    count = 0

    def pytest_report_teststatus(self, report):
        self.count += report.skipped

    def pytest_collectreport(self, report):
        self.count += report.skipped


def run_tests():
    status = 1
    try:
        sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
        faulthandler.enable()
        faulthandler.dump_traceback_later(30, exit=True)  # a plugin that fails to load opens a dialog
        sys.path.insert(0, str(Path(os.environ["HEALPOLY_TESTS"]).parents[1] / "build/qgis-pytest"))
        import numpy
        import pyplugin_installer
        import pytest
        import qgis.utils

        qgis.utils.showException = lambda *error, **_: traceback.print_exception(
            *error[:3], file=sys.__stderr__
        )

        print(f"QGIS {Qgis.QGIS_VERSION}, Python {sys.version.split()[0]}, NumPy {numpy.__version__}")
        sys.stdout.flush()
        pyplugin_installer.instance().installFromZipFile(os.environ["HEALPOLY_ZIP"])
        tests, skips = os.environ["HEALPOLY_TESTS"], Skips()
        options = ["-q", "--tb=short", "-c", os.devnull, "--rootdir", tests, "-p", "no:cacheprovider"]
        status = int(pytest.main([*options, tests, *shlex.split(os.environ["HEALPOLY_PYTEST"])], [skips]))
        status = status or skips.count
    except BaseException:
        traceback.print_exc()
    Path(os.environ["HOME"], "status").write_text(str(status))
    sys.stdout.flush()
    os._exit(0)  # QGIS would ask whether to save the project


QTimer.singleShot(0, run_tests)
