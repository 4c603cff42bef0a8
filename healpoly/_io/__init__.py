"""Files: tables in and out, rasters, and datasets by the CF conventions."""
