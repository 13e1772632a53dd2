"""The tutorial, step by step. A file of its own, so that it can run beside the others."""

import re

import pandas as pd
import pytest
from matplotlib import pyplot

from farmkm.report.figures import reason_shown
from tests import tutorial

pytestmark = pytest.mark.processes


def test_the_tutorial_prints_and_draws_what_the_page_shows(tmp_path):
    pyplot.close("all")
    page, names = tutorial.PAGE.read_text("utf-8"), {}

    assert tutorial.follow(tmp_path, names) == page, "Run 'make tutorial', and check that the text still fits"

    drawn = {image.name for image in tmp_path.glob("*.png")}
    assert drawn == set(re.findall(r"images/tutorial/([\w.]+)", page))
    assert [reason_shown(pyplot.figure(n).axes[0]) for n in pyplot.get_fignums()] == [None] * len(drawn)
    pyplot.close("all")
    assert "T03" in (tmp_path / "report/index.html").read_text("utf-8")
    analysed, published = names["results"], names["published"]
    for name in published.tables:
        pd.testing.assert_frame_equal(analysed.table(name), published.table(name), obj=name)
