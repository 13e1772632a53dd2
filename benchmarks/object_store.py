"""Requests and bytes on a real S3 server, for a first run, a night, and a night with nothing new."""

import os
from collections import Counter
from typing import Any

from benchmarks.fleet import scratch, timed_run, write_fleet
from farmkm.pipeline.execution.cluster import Workers
from farmkm.storage import Folder, s3
from tests.servers import S3Server

TURBINES, MONTHS = 10, 12


def main() -> None:
    before = dict(os.environ)
    os.environ.update(
        AWS_ACCESS_KEY_ID="bench", AWS_SECRET_ACCESS_KEY="bench", AWS_EC2_METADATA_DISABLED="true"
    )
    try:
        with scratch() as folder, scratch() as served, S3Server(served) as server:
            os.environ["AWS_ENDPOINT_URL"] = os.environ["AWS_ENDPOINT_URL_S3"] = server.endpoint
            _measure(Folder(str(write_fleet(folder, TURBINES, MONTHS, days=3))), Folder("s3://farm/scada"))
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
    sizes = {file.name: file.size for file in local.files()}
    last_month = [name for name in sizes if "month=12" in name]
    history = [name for name in sizes if name not in last_month]
    for title, changed in (("First run", history), ("Night", last_month), ("Idle night", [])):
        for name in changed:
            remote.write(name, local.read(name))
        requests.clear()
        fetched.clear()
        timed_run(remote.url, "s3://farm/results", Workers(0))
        read_mb = sum(sizes[name] * times for name, times in fetched.items()) / 1e6
        print(f"{title}: {len(changed)} new files of {sum(map(sizes.get, changed)) / 1e6:.0f} MB")
        print(f"  fetched {read_mb:.0f} MB, files by times fetched {dict(Counter(fetched.values()))}")
        print(f"  {dict(sorted(requests.items()))}")
