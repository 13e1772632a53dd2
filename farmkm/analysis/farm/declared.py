"""The analyses of this room. Those that they take results from come along."""

from farmkm.analysis.farm.losses import LOSSES
from farmkm.analysis.farm.neighbours import NEIGHBOURS
from farmkm.analysis.farm.stops import STOPS

FARM_ANALYSES = (STOPS, NEIGHBOURS, LOSSES)
