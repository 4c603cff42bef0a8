"""The verb bin: points, polygons, lines or rasters, counted and summarised by cell.

``run.py`` holds the verb, which hands over to ``points.py``, ``features.py`` or ``rasters.py``.
"""
