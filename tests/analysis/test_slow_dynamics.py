import pytest

import farmkm


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_records_get_a_torque_curve_only_if_the_catalog_asks_for_it():
    frame = farmkm.example(step_s=600).query("turbine == 'T01'").head(4000)
    plain, asked = (farmkm.analyse(frame, analysis={"slowest_step_s": step_s}) for step_s in (60, 600))
    assert "too slow" in plain.table("omissions").query("analysis == 'torque_curves'").reason.iloc[0]
    assert len(asked.table("speed_potential")) > 10
    assert (
        plain.commit.turbine_months()["T01", "2024-01"].recipe
        != asked.commit.turbine_months()["T01", "2024-01"].recipe
    )
