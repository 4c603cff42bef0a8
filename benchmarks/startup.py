"""A new process's first call."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from .inputs import ROOT
from .measuring import OURS, faster, race


def rows() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        # A copy without compiled files, which -B keeps so: neither Python's cache nor numba's helps.
        shutil.copytree(ROOT / "healpoly", f"{folder}/healpoly", ignore=shutil.ignore_patterns("__pycache__"))
        python = partial(subprocess.run, cwd=folder, check=True)
        first_call = "import healpoly; healpoly.Grid().cell([4.35, 5], [50.85, 51], 12)"
        jobs = {
            OURS: partial(python, [sys.executable, "-B", "-c", first_call]),
            "`import healpy`": partial(
                python, [sys.executable, "-X", f"pycache_prefix={folder}", "-E", "-c", "import healpy"]
            ),
        }
        yield faster("`import healpoly` and a first call", race(jobs), ["`import healpy`"], 1)
