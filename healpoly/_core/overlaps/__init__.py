"""Exact overlaps of cells with polygons, lines and pixels, and statistics that are weighted by them."""
