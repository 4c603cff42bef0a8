"""Layer 3: tables of pandas, geopandas, Arrow, Polars and Dask.

pandas and geopandas are imported where they are used: the command line streams Arrow without them.
"""
