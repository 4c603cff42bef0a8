"""The ZIP's files that are not code."""

from pathlib import Path

ICON = str(Path(__file__).with_name("icon.svg"))
HELP_URL = Path(__file__).resolve().parent.joinpath("help", "qgis.html").as_uri()
