import faulthandler
import os
import sys

import pytest
from qgis.core import QgsProject

_LOG = os.open(os.path.join(os.environ["HOME"], "errors"), os.O_WRONLY | os.O_APPEND)


@pytest.fixture(autouse=True)
def clean_project(monkeypatch):
    """QGIS shows an error in a slot as a dialog, and goes on: here it fails the test."""
    errors = []
    # A dialog that waits for an answer would hang the run.
    faulthandler.dump_traceback_later(120, exit=True, file=_LOG)
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: errors.append(error))
    yield
    QgsProject.instance().clear()
    if errors:
        raise errors[0]
