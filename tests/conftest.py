import geopandas
import pandas as pd
import pytest
from helpers import DATA
from hypothesis import settings

from healpoly._cli.main import run

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=["numpy", "numba"])
def backend(request, monkeypatch):
    monkeypatch.setenv("HEALPOLY_BACKEND", request.param)
    return request.param


@pytest.fixture(scope="session")
def countries():
    return geopandas.read_file(DATA / "countries.geojson")


@pytest.fixture(scope="session")
def cities():
    return pd.read_csv(DATA / "cities.csv", keep_default_na=False)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command in a scratch folder. Return what it said; with ``fails``, its one line of error."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, fails=False):
        words = [word for each in arguments for word in (each.split() if type(each) is str else [str(each)])]
        before = set(tmp_path.iterdir())
        status = run(words)
        printed = capsys.readouterr()
        assert bool(status) == fails, printed.err
        if fails:
            assert printed.err.count("\n") == 1 and printed.err.startswith("Error: "), printed.err
            assert set(tmp_path.iterdir()) == before
        return printed.out + printed.err

    return call
