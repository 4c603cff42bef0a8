"""Cells as xarray datasets, by the CF conventions and their forerunners."""
