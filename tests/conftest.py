import geopandas
import pandas as pd
import pytest
from helpers import DATA
from hypothesis import settings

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
