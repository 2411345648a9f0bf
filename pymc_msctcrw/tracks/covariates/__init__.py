"""Getting covariates onto the rows of tracks, and turning formulas of them into designs."""
