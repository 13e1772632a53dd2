"""Synthetic wind and turbines with known dynamics."""
