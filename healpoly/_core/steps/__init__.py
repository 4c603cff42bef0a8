"""Whole steps on plain arrays, for a front end that has tables and geometry of its own, as QGIS has.

Each step takes a ``Report``, and says there what the verb of the same name says in Python. So the front end
only reads, converts and writes.
"""
