"""All that needs NumPy alone. The QGIS plugin carries a copy of exactly this folder."""
