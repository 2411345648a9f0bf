"""Figures of a fit, one a file. Each needs only the trace."""
