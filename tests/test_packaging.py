"""What is shipped: the wheel, an installation from git, and the plugin's ZIP."""

import configparser
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import PurePosixPath

import geopandas
import pytest
from helpers import DATA, ROOT, run_python

import healpoly

REQUIRED_KEYS = "name description version qgisMinimumVersion author email about tracker repository homepage"


def run(*command, cwd=None):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The files as they are now, committed."""
    folder = tmp_path_factory.mktemp("repository")
    shutil.copytree(ROOT / "healpoly", folder / "healpoly", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "--message", "Test"]):
        run("git", *arguments, cwd=folder)
    return folder


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_package_bins_outside_the_checkout(way, repository, tmp_path):
    pip, offline = [sys.executable, "-m", "pip"], ["--no-deps", "--no-index", "--no-build-isolation"]
    source = f"git+{repository.as_uri()}"
    if way == "wheel":
        run(*pip, "wheel", *offline, repository, cwd=tmp_path)
        (source,) = tmp_path.glob("*.whl")
    run(*pip, "install", *offline, "--target", tmp_path / "site", source)
    assert (tmp_path / "site/healpoly/py.typed").exists()
    code = f"""
import runpy, sys, healpoly
print(healpoly.__file__)
sys.argv[1:] = ["bin", {str(DATA / "cities.csv")!r}, "-o", "cities.gpkg", "--level", "4"]
runpy.run_path("site/bin/healpoly", run_name="__main__")
"""
    assert run_python(code, cwd=tmp_path, PYTHONPATH=str(tmp_path / "site")).startswith(str(tmp_path))
    assert geopandas.read_file(tmp_path / "cities.gpkg")["count"].sum() == 34_006


def test_the_zip_meets_the_plugin_repositorys_rules(tmp_path):
    run(
        sys.executable,
        ROOT / "qgis_plugin/build.py",
        "--folder",
        tmp_path,
        "--tracker",
        "https://x.test/a%20b",
    )
    path = tmp_path / f"healpoly-{healpoly.__version__}.zip"
    with zipfile.ZipFile(path) as archive:
        names = list(map(PurePosixPath, archive.namelist()))
        archive.extractall(tmp_path)
    (top,) = {name.parts[0] for name in names}
    assert top.isidentifier() and path.stat().st_size < 25e6
    others = {name.name for name in names if name.suffix != ".py" and name.parts[1] != "help"}
    assert others == {"metadata.txt", "LICENSE", "icon.svg", "README.md"}
    pages = {page.name: page.read_text("utf-8") for page in (tmp_path / top / "help").glob("*.html")}
    assert "<code>healpoly:binpoints</code>" in pages["qgis.html"] and pages["qgis.html"].count("href=") > 5
    assert not any(markdown in pages["qgis.html"] for markdown in ("`", "](", "|---", "## "))
    for name, page in pages.items():
        for target, anchor in re.findall(r'(?:href|src)="([^":#]*)#?([^":]*)"', page):
            assert (tmp_path / top / "help" / (target or name)).is_file(), (name, target)
            assert not anchor or f'id="{anchor}"' in pages[target or name], (name, target, anchor)
    assert (tmp_path / top / "__init__.py").exists()

    parser = configparser.ConfigParser()
    parser.read(tmp_path / top / "metadata.txt", "utf-8")
    metadata = parser["general"]
    assert all(metadata[key] for key in REQUIRED_KEYS.split())
    assert (metadata["version"], metadata["tracker"]) == (healpoly.__version__, "https://x.test/a%20b")
    assert (metadata["qgisMaximumVersion"], metadata["hasProcessingProvider"]) == ("4.99", "yes")
    run(sys.executable, "-m", "bandit", "--quiet", "--recursive", tmp_path / top)
