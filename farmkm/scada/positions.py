"""Where the turbines stand, from the catalog and from its turbines file."""

from farmkm.catalog import Farm

Positions = dict[str, tuple[float, float]]
"""Latitude and longitude in degrees, by turbine."""


def load_positions(farm: Farm) -> Positions:
    return {turbine: (place.latitude, place.longitude) for turbine, place in farm.turbines.items()}
