"""Write what the whole library gives for the sample data, for the plugin's tests to compare with."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
import warnings
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import sample_chains
import shapely
import xarray
from sample_rasters import PLACES, write_rasters

import healpoly
from healpoly._cli.main import run

DATA = Path(__file__).parent.parent.parent / "data"
ALL = "count,sum,mean,min,max,std,median,nunique,mode"
SPREAD = "sum,mean,min,max,std,mode,shares"
CALENDARS = {
    "monthly": ([15.5, 45, 74.5], "days since 2020-01-01", "standard"),
    "noleap": ([365 * 4 + 58, 365 * 4 + 59, 365 * 4 + 60], "days since 2016-1-1 00:00:00", "noleap"),
    "days360": ([57, 58, 59], "days since 2021-01-01", "360_day"),
    "julian": ([17067072, 17067078, 17067084], "hours since 1-1-1 00:00:0.0", "standard"),
}
RELEASES = ("a767cba", "904c862")
COMMANDS = {
    "all_statistics.gpkg": f"bin CITIES --level 4 --agg population:{ALL}",
    "by_country.gpkg": "bin CITIES --level 2 --agg name:min,mode --by country",
    "fitted.gpkg": "bin CITIES --area 50000km2 --agg population:mean,max,std",
    "fitted.geojson": "bin CITIES --area 50000km2",
    "triangles.gpkg": "bin CITIES --level 4 --grid n4p0tri",
    "coarse.gpkg": "bin CITIES --level 2 --grid n5p1k3 --agg population:sum,mean,max,std --by country",
    "index.gpkg": "index CITIES --level 29",
    "grid.gpkg": "grid --bbox 170,-20,-170,-10 --level 6",
    "triangle_grid.gpkg": "grid --bbox 170,-20,-170,-10 --level 6 --grid n4p0tri",
    "compact.gpkg": "cover COUNTRIES --level 6 --compact",
    **{
        f"{mode}.gpkg": f"cover COUNTRIES --level 5 --mode {mode}" for mode in ("center", "overlap", "within")
    },
    **{
        f"{name}.gpkg": f"bin @{name}.tif --level 3 --agg {SPREAD}"
        for name in (*PLACES, "scaled", "masked", "alpha", "nan")
    },
    "relief.gpkg": "bin RELIEF --level 4 --agg mean,max",
    "automatic_raster.gpkg": "bin @rotated.tif --agg mean",
    "areas.gpkg": "bin @lands.gpkg --level 4 --agg people:sum,mean --agg continent:mode,shares",
    "automatic_areas.gpkg": "bin @lands.gpkg --by continent",
    "automatic_africa.gpkg": "bin @africa.gpkg --by continent",
    "borders.gpkg": "bin @lines.gpkg --level 4 --agg people:sum",
    "zones.gpkg": "zones @relief.gpkg @lands.gpkg --agg height_mean:mean --agg area_km2:sum,max",
    "split_zones.gpkg": "zones @automatic_areas.gpkg @lands_alone.gpkg --agg area_km2:sum",
    "quakes_4.gpkg": "bin @quakes.gpkg --level 4 --agg mag:mean,max",
    "smooth.gpkg": "smooth @quakes_4.gpkg --radius 900km",
    "hot.gpkg": "hotspots @quakes_4.gpkg --radius 900km",
    "hot_on_land.gpkg": "hotspots @quakes_4.gpkg --radius 900km --within @lands.gpkg",
    "hot_occupied.gpkg": "hotspots @quakes_4.gpkg --radius 900km --within occupied",
    "towns_3.gpkg": "bin CITIES --level 3 --agg population:sum",
    "weighted.gpkg": "bin CITIES --level 3 --weights population --agg population:mean",
    "quantiles.gpkg": "bin @quakes.gpkg --level 3 --agg mag:p2.5,p90",
    **{
        f"{every}.gpkg": f"bin @quakes.gpkg --level 2 --every {every} --wide --agg mag:max,sum"
        for every in ("hour", "day", "week")
    },
}


def write_features(folder):
    lands = geopandas.read_file(DATA / "countries.geojson")[["name", "continent", "geometry"]]
    lands = lands[lands.continent.isin(["Africa", "Europe", "Oceania"])].to_crs(8857)
    lands.insert(2, "people", lands.index * 1000)
    quakes = pd.read_csv(DATA / "earthquakes.csv")
    quakes["time"] = pd.date_range("2020-02-24", periods=len(quakes), freq="7min", tz="UTC")
    points = geopandas.points_from_xy(quakes.longitude, quakes.latitude, crs=4326)
    for name, frame in {
        "lands": lands,
        "lands_alone": lands[["name", "geometry"]],
        # The estimate of all the lands' area differs between QGIS's versions, and lies between two levels.
        "africa": lands[lands.continent == "Africa"],
        "lines": lands.set_geometry(lands.boundary),
        "quakes": geopandas.GeoDataFrame(quakes[["time", "mag"]], geometry=points),
    }.items():
        frame.to_file(folder / f"{name}.gpkg", VERSION="1.2")


def write_chains(folder):
    """A chain that Python refuses leaves its message."""
    points = pd.DataFrame(sample_chains.points())
    places = geopandas.points_from_xy(points.pop("lon"), points.pop("lat"), crs=4326)
    points = geopandas.GeoDataFrame(points, geometry=places)
    zones = geopandas.GeoDataFrame(geometry=[shapely.box(x, 42, x + 3, 47) for x in (6, 9, 12)], crs=4326)
    points.to_file(folder / "hostile.gpkg", VERSION="1.2")
    zones.to_file(folder / "boxes.gpkg", VERSION="1.2")
    steps = {
        "rollup": lambda cells: healpoly.rollup(cells, cells.attrs["healpoly"]["level"] - 1),
        "smooth": lambda cells: healpoly.smooth(cells, sample_chains.RADIUS),
        "hotspots": lambda cells: healpoly.hotspots(cells, 3 * sample_chains.RADIUS, column="x_mean_mean"),
        "zones": lambda cells: healpoly.to_zones(cells, zones, agg=sample_chains.for_zones(cells.columns)),
    }
    for name, (agg, by, wide, following) in sample_chains.CHAINS.items():
        cells = healpoly.bin_points(
            points, sample_chains.LEVEL, sample_chains.GRID, agg=agg, by=by, wide=wide
        )
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", healpoly.HealpolyWarning)
                for step in following:
                    cells = steps[step](cells)
            found = {column: cells[column].tolist() for column in cells.columns if column != "geometry"}
        except healpoly.HealpolyError as error:
            found = str(error)
        (folder / f"chain_{name}.json").write_text(json.dumps(found))


def write_models(folder):
    """Write NetCDF files with time steps, and with pixels that only 2-D coordinates place."""
    lat, lon = np.arange(40.5, 50), np.arange(0.5, 10)
    axes = {"lat": ("lat", lat, {"units": "degrees_north"}), "lon": ("lon", lon, {"units": "degrees_east"})}
    heat = np.arange(3)[:, None, None] * 10.0 + lat[:, None] + 0 * lon
    for name, (values, units, calendar) in CALENDARS.items():
        time = ("time", values, {"units": units, "calendar": calendar})
        variable = (("time", "lat", "lon"), heat, {"units": "K"})
        xarray.Dataset({"heat": variable}, {**axes, "time": time}).to_netcdf(folder / f"{name}.nc")
    x, y = np.meshgrid(lon, lat)
    for name, own, east in (
        ("nominal", axes, x + 2 * (y - 30)),
        ("curved", {}, x + y / 9),
        ("redundant", axes, x),
    ):
        dimensions = ("lat", "lon") if own else ("j", "i")
        places = {
            "latitude": (dimensions, y, {"units": "degrees_north", "standard_name": "latitude"}),
            "longitude": (dimensions, east, {"units": "degrees_east", "standard_name": "longitude"}),
        }
        xarray.Dataset({"heat": (dimensions, heat[0])}, {**own, **places}).to_netcdf(folder / f"{name}.nc")


def write_releases(folder):
    """Build the ZIP of each release that the repository's history holds."""
    for commit in RELEASES:
        source = subprocess.run(["git", "-C", DATA.parent, "archive", commit], capture_output=True)
        if not source.returncode and not (folder / commit).exists():
            with (
                tempfile.TemporaryDirectory() as tree,
                tarfile.open(fileobj=io.BytesIO(source.stdout)) as archive,
            ):
                archive.extractall(tree, filter="data")
                build = [sys.executable, f"{tree}/qgis_plugin/build.py", "--folder", folder / commit]
                subprocess.run(build, check=True)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    inputs = {
        "CITIES": str(folder / "cities.gpkg"),
        "COUNTRIES": str(DATA / "countries.geojson"),
        "RELIEF": str(DATA / "relief.nc"),
    }
    write_rasters(folder)
    write_features(folder)
    write_chains(folder)
    write_models(folder)
    write_releases(folder)
    cities = pd.read_csv(DATA / "cities.csv", keep_default_na=False)
    points = geopandas.points_from_xy(cities.pop("longitude"), cities.pop("latitude"), crs=4326)
    geopandas.GeoDataFrame(cities, geometry=points).to_file(inputs["CITIES"], VERSION="1.2")
    for name, command in COMMANDS.items():
        words = [
            str(folder / word[1:]) if word[0] == "@" else inputs.get(word, word) for word in command.split()
        ]
        if run([*words, "-o", str(folder / name), "--overwrite"]):
            sys.exit(1)
    tables = {"quakes": folder / "quakes_4.gpkg", "towns": folder / "towns_3.gpkg"}
    both = healpoly.combine(tables, rates={"per_million": ("quakes_count", "towns_population_sum", 1e6)})
    healpoly.write_cells(both, folder / "combined.gpkg", overwrite=True)
