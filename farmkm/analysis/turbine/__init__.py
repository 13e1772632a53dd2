"""The analyses of one turbine that an engineer reads first: curves, jumps, states, energy, data quality."""
