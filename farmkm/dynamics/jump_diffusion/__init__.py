"""Jumps, torque and the operating regions (Lin et al.)."""
