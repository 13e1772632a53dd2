"""What the user declares in catalog.yaml, validated."""

from farmkm.catalog.analysis import AnalysisOptions
from farmkm.catalog.cleaning import Cleaning, Event
from farmkm.catalog.farm import Farm, TurbineType
from farmkm.catalog.loading import Catalog, load_catalog
from farmkm.catalog.units import Units

__all__ = ["AnalysisOptions", "Catalog", "Cleaning", "Event", "Farm", "TurbineType", "Units", "load_catalog"]
