"""Tracks: holding them, reading them and placing times on them. It knows nothing of PyMC."""
