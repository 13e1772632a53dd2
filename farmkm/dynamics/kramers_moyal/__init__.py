"""Drift, diffusion and fixed points of one quantity under a condition (Gottschall and Peinke)."""
