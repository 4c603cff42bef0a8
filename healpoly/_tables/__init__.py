"""Tables of pandas, geopandas, Arrow, Polars and Dask: their columns, places and grid.

pandas and geopandas are imported where they are used: the command line streams Arrow without them.
"""
