"""The farm stage shared out among workers."""

import pickle

import pytest

from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.worker.farm_month import write_farm_months
from tests.incidents.farms import deliver, scaled, simulated_farm
from tests.operations.farms import SmallFarm, assert_same_tables


class Backwards(Workers):
    """It claims to be several workers. Those of one round share nothing, and the last one ends first."""

    def __init__(self, size):
        super().__init__(0)
        self.size, self.shares = lambda: size, []

    def map(self, function, tasks, label, lost=None):
        self.shares += [len(tasks)] * (function is write_farm_months)
        return super().map(function, pickle.loads(pickle.dumps(tasks))[::-1], label)[::-1]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    farm = SmallFarm(tmp_path_factory.mktemp("alone"))
    deliver(
        farm.folder, scaled(simulated_farm(count=3, days=110).scada, "T02", "2024-04-05", power=0.8), "all"
    )
    farm.update()
    return farm


def test_several_workers_take_part_and_give_the_tables_of_one(alone, tmp_path):
    shared, workers = SmallFarm(tmp_path), Backwards(3)
    shared.configure(scada=str(alone.folder / "scada"))
    shared.update(workers=workers)
    assert max(workers.shares) == 3
    assert "performance" in alone.tables()["incidents"]["kind"].to_pylist()
    assert_same_tables(shared.tables(), alone.tables())
