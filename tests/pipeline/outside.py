"""Two analyses as another package would declare them."""

import numpy as np

from farmkm.analysis.declaration import Analysis, Needs
from farmkm.analysis.farm.declaration import FarmAnalysis, recalled
from farmkm.analysis.turbine.iec import IEC
from farmkm.dynamics.sums import Sums
from farmkm.results.schema import Column, Table


def summarise(stretch):
    wind = stretch.samples.signals["wind_speed"]
    return {"cubes": Sums.of_dense(np.array([[np.isfinite(wind).sum(), np.nansum(wind.astype(float) ** 3)]]))}


def tabulate(subject, iec):
    samples, cubes = subject.sums["cubes"].values[0]
    yield "wind_energy", {"mean_cube": cubes / samples, "iec_bins": len(iec or ())}


WIND_ENERGY = Analysis(
    name="wind_energy",
    version=1,
    needs=Needs(slowest_step_s=600),
    after=(IEC,),
    tables=(Table("wind_energy", "", (Column("mean_cube", float, ""), Column("iec_bins", int, ""))),),
    summarise=summarise,
    tabulate=tabulate,
)


def compare(month, memory):
    power = np.nan_to_num(month.power)
    wins = recalled(memory, "wins", (len(month.site),), 0)
    wins += np.bincount(power.argmax(axis=0)[power.any(axis=0)], minlength=len(wins))
    yield "wins", {"turbine": list(month.site.turbines), "so_far": wins}
    return {"wins": wins}


WINS = FarmAnalysis(
    name="wins", version=1, tables=(Table("wins", "", (Column("so_far", int, ""),)),), compare=compare
)
