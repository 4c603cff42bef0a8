"""Cells from one form into another: files, GeoDataFrames, datasets and meshes."""
