"""Limits on memory and on processor time. The control groups are stand-ins, in a folder."""

import math
import os
import platform
import re
import subprocess
import sys

import pytest
from support import command

import pyhelium
from pyhelium import cgroups
from pyhelium.jobs.headroom import thread_stack
from pyhelium.native import library

V1_MOUNTS = """\
36 32 0:33 {top} /sys/fs/cgroup/memory rw shared:1 - cgroup cgroup rw,memory
33 32 0:30 {top} /cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct
"""
V1 = {"proc/self/cgroup": "4:memory:/job/step\n3:cpuset:/\n1:cpu,cpuacct:/job/step\n0::/\n"}
V1["proc/self/mountinfo"] = V1_MOUNTS.format(top="/")
V1_CONTAINER = V1 | {"proc/self/mountinfo": V1_MOUNTS.format(top="/job")}
V2 = {"proc/self/cgroup": "0::/job/step\n"}
V2["proc/self/mountinfo"] = "42 32 0:39 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n"
V2_CONTAINER = V2 | {"proc/self/cgroup": "0::/\n"}


def inside(folder, files):
    return {f"{folder}/{name}": f"{value}\n" for name, value in files.items()}


def v1_memory(folder, limit=1000, above=2**63 - 4096):
    stat = "active_file 1\ntotal_cache 450\ntotal_active_file 100\ntotal_inactive_file 200\n"
    files = {"memory.limit_in_bytes": limit, "memory.usage_in_bytes": 700}
    files["memory.stat"] = stat + f"hierarchical_memory_limit {above}"
    return inside(f"sys/fs/cgroup/memory/{folder}", files)


def v2_memory(folder, limit=1000, high="max"):
    stat = "file 450\nshmem 200\nactive_file 50\ninactive_file 200\nslab_reclaimable 50"
    files = {"memory.max": limit, "memory.high": high, "memory.current": 700, "memory.stat": stat}
    return inside(f"sys/fs/cgroup/{folder}", files)


def v1_quota(folder, time):
    files = {"cpu.cfs_quota_us": time, "cpu.cfs_period_us": 100000}
    return inside(f"cgroup/cpu,cpuacct/{folder}", files)


def v2_quota(folder, time):
    return inside(f"sys/fs/cgroup/{folder}", {"cpu.max": f"{time} 100000"})


@pytest.fixture
def system(tmp_path, monkeypatch):
    def lay_out(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setattr(cgroups, "_ROOT", tmp_path)

    return lay_out


@pytest.mark.parametrize(
    ("files", "left"),
    [
        ({}, math.inf),
        (V2 | v2_memory("job/step", "max"), math.inf),
        (V2 | v2_memory("job") | v2_memory("job/step", "max"), 600),
        (V2 | v2_memory("job/step", high=900), 500),
        (V2_CONTAINER | v2_memory("", 300), 0),
        (V1 | v1_memory("job") | v1_memory("job/step", 5000), 600),
        (V1_CONTAINER | v1_memory("step"), 600),
        (V1_CONTAINER | v1_memory("", above=800), 400),
    ],
)
def test_memory_left_is_the_limit_less_what_cannot_be_reclaimed(system, files, left):
    system(files)
    assert cgroups.memory_left() == left


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, math.inf),
        (V2 | v2_quota("job/step", "max"), math.inf),
        (V2 | v2_quota("job", 150000) | v2_quota("job/step", 400000), 1.5),
        (V2_CONTAINER | v2_quota("", 50000), 0.5),
        (V1 | v1_quota("job/step", -1), math.inf),
        (V1 | v1_quota("job", 200000) | v1_quota("job/step", -1), 2),
        (V1_CONTAINER | v1_quota("", 300000), 3),
    ],
)
def test_the_tightest_quota_holds(system, files, cores):
    system(files)
    assert cgroups.cpu_quota() == cores


def test_a_job_past_the_group_s_limit_is_refused(system, tiny):
    system(V1 | v1_memory("job", 50_000_000))
    assert pyhelium.levels(tiny, count=1)[0].bound
    with pytest.raises(pyhelium.InputError, match=r"container's memory limit leaves it 0\.05 GB"):
        pyhelium.run(tiny, {"basis.splines": 400})


@pytest.mark.skipif(sys.platform != "linux", reason="other systems may not enforce these")
@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_a_job_past_a_ulimit_is_refused_and_a_small_one_runs(tiny_file, flag):
    limited = {"launcher": ("sh", "-c", f'ulimit {flag} 1000000; exec "$0" "$@"')}
    large = "--set=basis.splines=600", "--set=basis.l_max=3"
    done = command("run", tiny_file, *large, **limited, OMP_NUM_THREADS="1")
    assert (done.returncode, done.stderr.count(f"ulimit {flag} leaves it")) == (2, 1)
    assert command("run", tiny_file, **limited, OMP_NUM_THREADS="8").returncode == 0


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the heaps are glibc's")
def test_under_ulimit_v_a_thread_reserves_its_stack_and_no_heap(tiny_file):
    script = "import sys, pyhelium; pyhelium.run(sys.argv[1]); print(open(sys.argv[2]).read())"
    limited = "sh", "-c", 'ulimit -v 4000000; exec "$@"', "sh", sys.executable, "-P", "-c", script

    def peak(threads):
        variables = os.environ | {"OMP_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": "1"}
        status = subprocess.check_output([*limited, tiny_file, "/proc/self/status"], env=variables)
        return 1024 * int(re.search(rb"VmPeak:\s+(\d+)", status)[1])

    assert peak("4") - peak("1") < 3 * thread_stack() + 2**25  # A heap is 2**26 bytes.


@pytest.mark.skipif(library.core_count() < 2, reason="needs two cores")
@pytest.mark.parametrize(
    ("time", "asked", "threads", "warns"),
    [(50000, "", 1, False), (150000, "", 2, False), (100000, "2", 2, True)],
)
def test_the_quota_sets_the_threads(
    system, tiny, monkeypatch, request, time, asked, threads, warns
):
    before = library.thread_count()
    request.addfinalizer(lambda: library.set_thread_count(before))
    library.set_thread_count(2)
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    system(V2_CONTAINER | v2_quota("", time))
    result = pyhelium.run(tiny, {"pulse.duration": "0.05 fs"})
    assert result.numerics.threads == threads
    assert any("CPU quota" in text for text in result.warnings) == warns
