"""Wind speed and power as one process (Raischel et al.)."""
