"""From a sheet's cells to each turbine's rows, in UTC and the standard units."""
