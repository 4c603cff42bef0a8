"""Runs formulas over arrays, on NumPy or numba; and the checks and sorting of arrays that all layers need."""
