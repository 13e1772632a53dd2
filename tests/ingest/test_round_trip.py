"""Any frame, written by pandas in any supported dialect, comes back the same."""

import csv
import gzip

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

IDS = st.lists(
    st.sampled_from(["007", "7", "WTG 1/A", "Süd-3", "..", "a;b,c", 'the "old" one']), min_size=1, unique=True
)
VALUES = st.one_of(st.just(np.nan), st.floats(-1e6, 1e6), st.integers(-9999, 99_999).map(lambda n: n / 1000))
TIME_FORMATS = [
    "%Y-%m-%d %H:%M:%S.%f",
    "%Y-%m-%dT%H:%M:%S.%f%z",
    "%d/%m/%Y %H:%M:%S.%f",
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%d.%m.%Y %H:%M:%S,%f",
    "%d-%b-%Y %H:%M:%S.%f %z",
    "%Y.%m.%d_%H:%M:%S:%f",
    "epoch",
]


@st.composite
def frames(draw):
    """The last row lies on a 21st and holds 7.25, as proof of the date order and the decimal mark."""
    start = pd.Timestamp(
        draw(st.sampled_from(["2023-12-31 21:00", "2024-03-31 00:30", "2024-02-28 22:00"])), tz="UTC"
    )
    steps = draw(st.lists(st.sampled_from([0, 100, 1000, 600_000, 86_400_000]), min_size=1, max_size=12))
    time = [*(start + pd.to_timedelta(np.cumsum(steps), "ms")), pd.Timestamp("2024-05-21 12:00", tz="UTC")]
    column = st.lists(VALUES, min_size=len(steps), max_size=len(steps)).map(lambda values: [*values, 7.25])
    parts = [
        pd.DataFrame({"time": time, "power": draw(column), "wind_speed": draw(column), "turbine": turbine})
        for turbine in sorted(draw(IDS)[:3])
    ]
    rows = pd.concat(parts, ignore_index=True)
    return rows.assign(time=rows.time.dt.as_unit("us"))


@settings(max_examples=100)
@given(
    frame=frames(),
    zone=st.sampled_from(["UTC", "Europe/Berlin", "America/St_Johns"]),
    time_format=st.sampled_from(TIME_FORMATS),
    two_columns=st.booleans(),
    order=st.permutations(range(4)),
    spell=st.sampled_from([str, str.upper, lambda name: f" {name.replace('_', ' ').title()} "]),
    delimiter=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    empty=st.sampled_from(["", "NaN", "#N/A"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "SCADA export\n\n", "# Site: North\n# Exported: 2024-06-01 08:00\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_any_frame_in_any_dialect_comes_back_the_same(
    new_site,
    frame,
    zone,
    time_format,
    two_columns,
    order,
    spell,
    delimiter,
    decimal,
    quoting,
    empty,
    line_end,
    title,
    encoding,
    pack,
):
    written = frame.sort_values("time", kind="stable").iloc[:, order].copy()
    if time_format == "epoch":
        written["time"] = written.time.astype("int64") // 1000
    else:
        written["time"] = written.time.dt.tz_convert(zone).dt.strftime(time_format)
        if two_columns and " " in time_format and "%z" not in time_format:
            written[["date", "time"]] = written.time.str.split(" ", n=1, expand=True)
    text = written.rename(columns=spell).to_csv(
        index=False, sep=delimiter, decimal=decimal, quoting=quoting, na_rep=empty, lineterminator="\n"
    )
    site = new_site()
    account = site.ingest(
        site.file(pack((title + text).replace("\n", line_end).encode(encoding))), timezone=zone
    )
    pd.testing.assert_frame_equal(site.rows(), frame, check_exact=True)
    assert account.files[0].skipped.count == account.files[0].emptied.count == 0
