"""What the user declares in catalog.yaml, validated."""

from farmkm.catalog.analysis import Analysis
from farmkm.catalog.cleaning import Cleaning, Event
from farmkm.catalog.farm import Farm, TurbineType, Units
from farmkm.catalog.loading import Catalog, load_catalog

__all__ = ["Analysis", "Catalog", "Cleaning", "Event", "Farm", "TurbineType", "Units", "load_catalog"]
