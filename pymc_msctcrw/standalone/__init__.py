"""The functions that take the parameters as numbers, and need no PyMC model."""
