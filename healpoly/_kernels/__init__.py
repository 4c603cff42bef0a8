"""Layer 1: formulas, and the kernels that run them over arrays. Needs NumPy alone."""
