"""The commands by task, each with an example. Run in this order in a clone, the examples work."""

from __future__ import annotations

import click

EXAMPLES = {
    "Into cells": {
        "bin": "data/earthquakes.csv -o quakes.gpkg --level 6 --agg mag:min,max --plot quakes.png",
        "cover": "data/countries.geojson -o countries.gpkg --level 5",
        "grid": "-o belgium.gpkg --width 25km --latitude 50.5 --bbox 2.5,49.5,6.4,51.5",
    },
    "From cells to answers": {
        "combine": "quakes.gpkg -o range.gpkg --difference mag_range mag_max mag_min",
        "rollup": "quakes.gpkg -o coarse.gpkg --level 4",
        "smooth": "quakes.gpkg --radius 400km --column count --plot heat.png",
        "hotspots": "quakes.gpkg --radius 300km -o hot.gpkg",
    },
    "Out of cells": {
        "plot": "quakes.gpkg --column mag_max -o strongest.png",
        "zones": "quakes.gpkg data/countries.geojson -o by_country.gpkg --agg count:sum --keep-totals",
        "convert": "quakes.gpkg -o quakes.nc",
        "raster": "quakes.gpkg -o quakes.tif --agg count:sum",
    },
    "Cells as a key": {
        "index": "data/cities.csv -o cities.parquet --level 20 --sort",
        "query": "cities.parquet -o belgian.csv --bbox 2.5,49.5,6.4,51.5",
        "sql": "--dialect duckdb -o healpoly.sql",
        "info": "c00x22330313",
    },
}


class CommandsByTask(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        command = super().get_command(ctx, cmd_name)
        for examples in EXAMPLES.values():
            if command and cmd_name in examples:
                command.epilog = f"\b\nExample:\n  healpoly {cmd_name} {examples[cmd_name]}"
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for task, names in EXAMPLES.items():
            with formatter.section(task):
                formatter.write_dl(
                    [(f"{name:8}", self.commands[name].get_short_help_str(80)) for name in names]
                )
