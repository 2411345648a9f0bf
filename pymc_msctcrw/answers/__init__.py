"""The answers that people publish: time, distance and space, for fitted and for new tracks."""
