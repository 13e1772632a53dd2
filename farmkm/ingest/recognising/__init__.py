"""Which column of a sheet holds what, and what its name says about it."""
