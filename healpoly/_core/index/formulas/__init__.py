"""The mathematics: small functions without branches, and the kernels that chain them."""
