"""A fitted Langevin equation, and the series that it makes (the Falkenberg thesis)."""
