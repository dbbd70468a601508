"""How many threads a fit takes, and what it leaves to its caller."""

from contextlib import ExitStack

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from rankfill._core.kernels.cpu_quota import allowed_cores
from rankfill._core.kernels.threads import serial_blas


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_fits_that_overlap_hold_blas_to_one_thread_until_the_last_gives_the_callers_number_back():
    with threadpool_limits(3, "blas"), ExitStack() as first, ExitStack() as second:
        first.enter_context(serial_blas())
        second.enter_context(serial_blas())
        first.close()
        assert blas_threads() == {1}
        second.close()
        assert blas_threads() == {3}


def version_1(quota):
    return {"cpu,cpuacct/cpu.cfs_quota_us": quota, "cpu,cpuacct/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "9900000 100000"}, 64),
        ("0::/slice/unit", {"slice/cpu.max": "300000 100000", "slice/unit/cpu.max": "max 100000"}, 3),
        ("4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f", version_1("400000"), 4),
        ("3:cpu,cpuacct:/", version_1("-1"), 64),
        (None, {}, 64),
    ],
)
def test_a_quota_bounds_the_cores(tmp_path, membership, files, cores):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert allowed_cores(64, tmp_path) == cores
