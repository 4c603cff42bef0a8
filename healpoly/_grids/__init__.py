"""Layer 2: grids, regions and statistics. Needs NumPy alone, so that the QGIS plugin can carry it.

Geometry comes in as WKB or coordinates. shapely is imported only by the calls that return its objects.
"""
