"""The cell index on the polyhedrons K_n: grids, ids, and the cells of a region.

A reader of the paper starts with ``polyhedron.py``, and goes on to ``formulas/surface.py``.
"""
