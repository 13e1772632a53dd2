"""Adding rows to a turbine-month: one new file beside the old ones, which are never changed."""

import re
from contextlib import ExitStack

import numpy as np
import pyarrow as pa

from farmkm.ingest.account import TurbineAccount
from farmkm.ingest.reading.sample import PowerSample
from farmkm.ingest.recognising.binding import SIGNALS
from farmkm.ingest.storing.delivery import Delivery, open_writer, read_rows, write_rows
from farmkm.ingest.storing.overlap import news
from farmkm.ingest.storing.spool import Key, Spool
from farmkm.scada.layout import partition_name

# The number makes later files sort later, which is how `run` knows whose rows win. The span of time lets
# an export be compared with only the files that it overlaps.
_NAME = re.compile(r"scada-(\d{6})-(\d{8}T\d{6})-(\d{8}T\d{6})\.parquet")


def add_month(
    key: Key, spool: Spool, delivery: Delivery, account: TurbineAccount, sample: PowerSample
) -> None:
    """Draft the file of the month's new rows, if it has any. Rows that had to be joined go into `sample`."""
    folder = partition_name(key.turbine, key.period)
    earlier = [
        found
        for name in delivery.stored(folder.partition("/")[0])
        if name.startswith(f"{folder}/") and (found := _NAME.fullmatch(name.removeprefix(f"{folder}/")))
    ]
    windows = list(spool.windows(key))
    first, last = _stamp(windows[0][0]), _stamp(windows[-1][1] - 1)
    overlapping = [
        delivery.open(f"{folder}/{name[0]}") for name in earlier if name[2] <= last and name[3] >= first
    ]
    spooled = spool.schema(key)
    schema = pa.schema(spooled.field(name) for name in ("time", *SIGNALS) if name in spooled.names)
    draft, ends = delivery.new_draft(), []
    with ExitStack() as stack:
        writer = None
        for window in windows:
            if (rows := spool.read(key, window)) is None:
                continue
            if key.turbine in spool.matches:
                sample.add(rows)
            if len(rows := news(rows, [read_rows(file, window) for file in overlapping], account)):
                writer = writer or stack.enter_context(open_writer(draft, schema))
                write_rows(writer, rows)
                ends += [rows["time"][0].as_py(), rows["time"][-1].as_py()]
    if ends:
        number = 1 + max((int(name[1]) for name in earlier), default=0)
        delivery.drafts[f"{folder}/scada-{number:06}-{_stamp(ends[0])}-{_stamp(ends[-1])}.parquet"] = draft
        account.months.add(key.period)


def _stamp(time_us: int) -> str:
    return re.sub("[-:]", "", str(np.datetime64(time_us, "us").astype("datetime64[s]")))
