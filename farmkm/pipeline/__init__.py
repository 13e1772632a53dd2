"""A run: plan, calibrate, summarise, estimate, publish."""
