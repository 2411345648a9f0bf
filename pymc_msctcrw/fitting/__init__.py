"""`fit`: a model, starting values and state labels, all chosen from the data."""
