"""Requests and bytes on a real S3 server, for a first run, a night, and a night with nothing new."""

import os
from collections import Counter
from typing import Any

from benchmarks.fleet import months, scratch, signals, timed_run, write_fleet
from farmkm.pipeline.execution.cluster import Workers
from farmkm.scada.clock import month_span
from farmkm.scada.layout import partition_name
from farmkm.simulation.demo import as_parquet
from farmkm.storage import Folder, s3
from tests.servers import S3Server

TURBINES, MONTHS, DAYS = 10, 6, 3


def main() -> None:
    before = dict(os.environ)
    os.environ.update(
        AWS_ACCESS_KEY_ID="bench", AWS_SECRET_ACCESS_KEY="bench", AWS_EC2_METADATA_DISABLED="true"
    )
    try:
        with scratch() as folder, scratch() as served, S3Server(served) as server:
            os.environ["AWS_ENDPOINT_URL"] = os.environ["AWS_ENDPOINT_URL_S3"] = server.endpoint
            _measure(Folder(str(write_fleet(folder, TURBINES, MONTHS, days=DAYS))), Folder("s3://farm/scada"))
    finally:
        os.environ.clear()
        os.environ.update(before)


def _measure(local: Folder, remote: Folder) -> None:
    requests: Counter[str] = Counter()
    fetched: Counter[str] = Counter()

    def count(model: Any, params: dict[str, Any], **_: Any) -> None:
        place = (params.get("Key") or params.get("Prefix", "")).partition("/")
        requests[f"{model.name} {place[0]}"] += 1
        if (model.name, place[0]) == ("GetObject", "scada"):
            fetched[place[2]] += 1

    remote.files()
    s3().s3.meta.events.register("provide-client-params.s3", count)
    history, last = [file.name for file in local.files()], months(MONTHS)[-1]
    day = as_parquet(month_span(last)[0] + DAYS * 86400 * 10**6, signals(0, 1))
    night = [f"{partition_name(f'T{turbine:04}', last)}/part-1.parquet" for turbine in range(TURBINES)]
    for name in night:
        local.write(name, day)
    sizes = {file.name: file.size for file in local.files()}
    for title, changed in (("First run", history), ("Night", night), ("Idle night", [])):
        for name in changed:
            remote.write(name, local.read(name))
        requests.clear()
        fetched.clear()
        timed_run(remote.url, "s3://farm/results", Workers(0))
        read_mb = sum(sizes[name] * times for name, times in fetched.items()) / 1e6
        print(f"{title}: {len(changed)} new files of {sum(map(sizes.get, changed)) / 1e6:.0f} MB")
        print(f"  fetched {read_mb:.0f} MB, files by times fetched {dict(Counter(fetched.values()))}")
        print(f"  {dict(sorted(requests.items()))}")
