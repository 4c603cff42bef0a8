"""The built plugin in QGIS's own Python, without numba."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import healpoly

from .inputs import ROOT
from .measuring import OURS, duration, faster, row, within


def rows() -> Iterator[str]:
    if not (qgis := shutil.which("qgis")):
        yield row("QGIS plugin", "not run: QGIS is not installed", "", "")
        return
    with tempfile.TemporaryDirectory() as folder:
        with zipfile.ZipFile(ROOT / f"dist/healpoly-{healpoly.__version__}.zip") as archive:
            archive.extractall(folder)
        variables = {
            "PATH": os.defpath,
            "HOME": folder,
            "XDG_RUNTIME_DIR": folder,
            "QT_QPA_PLATFORM": "offscreen",
            "HEALPOLY_BACKEND": "numpy",
            "PYTHONPATH": os.pathsep.join([folder, str(ROOT)]),
        }
        python = [Path(qgis).with_name("python3"), "-B", "-m", "benchmarks.plugin_in_qgis"]
        printed = subprocess.run(python, env=variables, cwd=folder, stdout=subprocess.PIPE, check=True).stdout
    results = json.loads(printed)
    for source, times in results["sources"].items():
        work = f"QGIS `binpoints`, a million points in {source}"
        yield within(work, times, "reading the points and writing the cells", 1.5)
        yield within(work, times, "a loop that touches no geometry")
        yield faster(work, times, ["Create grid and Count points in polygon"], 1)
    for call, times in results["expressions"].items():
        yield within(f"QGIS `{call}`, 100,000 features", times, "geom_to_wkt(centroid($geometry))", 5)
    yield row(
        "QGIS overlay, the fullest view",
        f"{duration(results['overlay'][OURS])}, {results['cells']:,} cells",
        "",
        "",
    )
