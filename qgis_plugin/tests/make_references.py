"""Write what the whole library gives for the sample data, for the plugin's tests to compare with."""

import sys
from pathlib import Path

import geopandas
import pandas as pd

from healpoly._cli.main import run

DATA = Path(__file__).parent.parent.parent / "data"
ALL = "count,sum,mean,min,max,std,median,nunique,mode"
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
}

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    inputs = {"CITIES": str(folder / "cities.gpkg"), "COUNTRIES": str(DATA / "countries.geojson")}
    cities = pd.read_csv(DATA / "cities.csv", keep_default_na=False)
    points = geopandas.points_from_xy(cities.pop("longitude"), cities.pop("latitude"), crs=4326)
    geopandas.GeoDataFrame(cities, geometry=points).to_file(inputs["CITIES"], VERSION="1.2")
    for name, command in COMMANDS.items():
        if run(
            [*(inputs.get(word, word) for word in command.split()), "-o", str(folder / name), "--overwrite"]
        ):
            sys.exit(1)
