import numpy as np
import pytest

from farmkm.dynamics.power_curves.points import bend_allowance

WIND = np.arange(4, 10, 0.5)


@pytest.mark.parametrize("slopes", [None, 6 * WIND])
def test_a_parabola_bends_by_its_second_derivative(slopes):
    assert bend_allowance(WIND, 3 * WIND**2, 0.5, slopes)[1:-1] == pytest.approx(6 * 0.5**2 / 6)


def test_a_change_between_level_branches_is_no_bend():
    power = np.where(np.arange(len(WIND)) % 3, 2000.0, 700.0)
    assert not bend_allowance(WIND, power, 0.5, np.zeros(len(WIND))).any()


def test_unknown_slopes_change_nothing():
    power = np.minimum(WIND**3, 400)
    assert (bend_allowance(WIND, power, 0.5, WIND * np.nan) == bend_allowance(WIND, power, 0.5)).all()
