import pytest

from farmkm.wording import duration, share


@pytest.mark.parametrize(
    ("fraction", "words"),
    [
        (0, "0%"),
        (0.00045, "under 0.1%"),
        (12 / 3600, "0.3%"),
        (0.05, "5%"),
        (2 / 3, "67%"),
        (0.996, "99.6%"),
        (0.9999, "over 99.9%"),
        (1, "100%"),
    ],
)
def test_only_none_and_all_are_round(fraction, words):
    assert share(fraction) == words


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (0, "0 seconds"),
        (0.04, "0.04 seconds"),
        (1, "1 second"),
        (90, "1.5 minutes"),
        (1200, "20 minutes"),
        (3599, "1 hour"),
        (5400, "1.5 hours"),
        (8760 * 3600, "8,760 hours"),
    ],
)
def test_a_duration_takes_the_unit_that_shows_it(seconds, words):
    assert duration(seconds) == words
