"""From a file as it was downloaded to `Tracks`."""
