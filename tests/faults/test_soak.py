import time
from statistics import median

import psutil
import pytest

from tests.support.audit import assert_quiet, audited_ratings
from tests.support.events import stored_events
from tests.support.server import Server
from tests.support.traffic import Traffic

SECONDS = 600


@pytest.mark.long
def test_ten_minutes_of_mixed_load_end_with_no_error_no_loss_and_flat_memory(
    database, database_url, tmp_path
):
    with Server(tmp_path, database_url=database_url) as server, Traffic([server], pause=0.4) as traffic:
        traffic.add(
            raters=4, shoppers=2, readers=2, import_rows=5000, log_rows=500, fit={"algorithm": "bayes"}
        )
        traffic.wait_for(refits=1)
        [worker] = server.descendants()
        watched = {"API": psutil.Process(server.process.pid), "worker": worker}
        samples, end = {name: [] for name in watched}, time.monotonic() + SECONDS
        while time.monotonic() < end:
            time.sleep(1)
            traffic.wait_for(writes=1)
            for name, process in watched.items():
                samples[name].append((process.memory_info().rss / 2**20, process.num_fds()))
        traffic.finish()
        assert audited_ratings(database) == traffic.expected()
        assert stored_events(database) == traffic.expected_events()
        assert_quiet(server)
        assert " WARNING " not in server.log

    print(f"\n{dict(traffic.counts)}")
    growth = {}
    for name, series in samples.items():
        fifths = [series[len(series) * n // 5 : len(series) * (n + 1) // 5] for n in range(5)]
        memory, files = (
            [median(sample[column] for sample in fifth) for fifth in fifths] for column in (0, 1)
        )
        print(f"{name}, in each fifth: {[round(size) for size in memory]} MiB, {files} open files")
        # In the first fifth, pools and caches are still filling, and the others vary by a few percent.
        growth[name] = memory[-1] / max(memory[1:3]), files[-1] - files[1]
    assert all(ratio < 1.05 and files < 10 for ratio, files in growth.values()), growth
