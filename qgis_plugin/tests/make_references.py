"""Write what the whole library gives for the sample data, for the plugin's tests to compare with."""

import json
import sys
import warnings
from pathlib import Path

import geopandas
import pandas as pd
import sample_chains
import shapely
from sample_rasters import PLACES, write_rasters

import healpoly
from healpoly._cli.main import run

DATA = Path(__file__).parent.parent.parent / "data"
ALL = "count,sum,mean,min,max,std,median,nunique,mode"
SPREAD = "sum,mean,min,max,std,mode,shares"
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
    "borders.gpkg": "bin @lines.gpkg --level 4 --agg people:sum",
    "zones.gpkg": "zones @relief.gpkg @lands.gpkg --agg height_mean:mean --agg area_km2:sum,max",
    "split_zones.gpkg": "zones @automatic_areas.gpkg @lands_alone.gpkg --agg area_km2:sum",
    "quakes_4.gpkg": "bin @quakes.gpkg --level 4 --agg mag:mean,max",
    "smooth.gpkg": "smooth @quakes_4.gpkg --radius 900km",
    "hot.gpkg": "hotspots @quakes_4.gpkg --radius 900km",
    "hot_on_land.gpkg": "hotspots @quakes_4.gpkg --radius 900km --within @lands.gpkg",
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
    cities = pd.read_csv(DATA / "cities.csv", keep_default_na=False)
    points = geopandas.points_from_xy(cities.pop("longitude"), cities.pop("latitude"), crs=4326)
    geopandas.GeoDataFrame(cities, geometry=points).to_file(inputs["CITIES"], VERSION="1.2")
    for name, command in COMMANDS.items():
        words = [
            str(folder / word[1:]) if word[0] == "@" else inputs.get(word, word) for word in command.split()
        ]
        if run([*words, "-o", str(folder / name), "--overwrite"]):
            sys.exit(1)
