"""Runs formulas over arrays, on NumPy or numba; and the checks, sorting and staging that all layers need."""
