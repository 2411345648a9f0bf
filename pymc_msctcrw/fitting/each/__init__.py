"""Fitting the animals of a study one by one, with each result kept on disk."""
