"""Rasters as they come, through rasterio and xarray, and GeoTIFFs of cells."""
