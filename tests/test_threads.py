"""How the threads get on with BLAS and with other processes. perf/sharing.py has the timings."""

import ctypes
import json
import math
import os
import re
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from support import command, random_vector, windowed_inverse
from test_operators import build

import pyhelium
from pyhelium.basis.splines import Splines
from pyhelium.engines import threads
from pyhelium.native import integrals, library, pool, waiting

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or "/libgomp" not in Path("/proc/self/maps").read_text(),
    reason="asks GNU's runtime, on Linux",
)

SPINS = 50_000 if Path("/proc/self/schedstat").exists() else 300
# It prints the most threads that the process has in a job, and what a child would inherit.
JOB = """
import ctypes, json, os, subprocess, sys
if sys.argv[2] == "preloaded":
    ctypes.CDLL("libgomp.so.1")
from pyhelium.input.reader import read_input
from pyhelium.jobs.session import Session
from pyhelium.resolve.resolution import make_methods
from pyhelium.native.library import bridge
with Session(make_methods(read_input(sys.argv[1]))):
    bridge.start_team(len(os.sched_getaffinity(0)))
    count = len(os.listdir("/proc/self/task"))
    print(json.dumps([count, subprocess.check_output("env", text=True)]))
"""


@pytest.fixture(autouse=True)
def _nothing_chosen(monkeypatch):
    for name in ("OMP_WAIT_POLICY", "GOMP_SPINCOUNT"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", str(library.core_count()))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    monkeypatch.setenv("OMP_DISPLAY_ENV", "verbose")


def job(path, how, **environment):
    arguments = [sys.executable, "-c", JOB, path, how]
    done = subprocess.run(
        arguments, env=os.environ | environment, capture_output=True, text=True, check=True
    )
    return spins(done), *json.loads(done.stdout)


def spins(done):
    return int(re.search(r"GOMP_SPINCOUNT = '(\d+)'", done.stderr)[1])


def test_idle_threads_spin_for_a_while_and_children_inherit_nothing(tiny_file):
    count, running, inherited = job(tiny_file, "first")
    assert (count, running) == (SPINS, library.core_count())
    assert not re.search("OMP_WAIT_POLICY|GOMP_SPINCOUNT", inherited)
    assert spins(command("--version")) == SPINS


@pytest.mark.parametrize(
    ("choice", "count"),
    [({"OMP_WAIT_POLICY": "active"}, 30_000_000_000), ({"GOMP_SPINCOUNT": "77"}, 77)],
)
def test_the_user_s_own_choice_holds(tiny_file, choice, count):
    assert spins(command("--version", **choice)) == count
    assert job(tiny_file, "preloaded", **choice)[:2] == (count, library.core_count())


# It prints how many threads are added when the cores are shared, and when they are free again.
CROWDED = """
import ctypes, os, sys, time
if sys.argv[1] == "preloaded":
    ctypes.CDLL("libgomp.so.1")
from pyhelium.native import waiting
if sys.argv[1] == "as the command":
    (block := waiting.our_waits_on_loading()).__enter__()
from pyhelium.native import library
library.bridge.start_team(library.thread_count())
count = lambda: len(os.listdir("/proc/self/task"))
before = count()
for delays in (lambda: {"1": time.monotonic()}, lambda: {"1": 0.0}):
    waiting._delays = delays
    for _ in range(5):
        time.sleep(0.11)
        library.adapt_waits()
    print(count() - before)
"""


@pytest.mark.skipif(library.core_count() < 2, reason="needs two cores")
@pytest.mark.parametrize(
    ("how", "choice", "added"),
    [
        ("first", {}, 2),
        ("as the command", {}, 2),
        ("preloaded", {}, 2),
        ("first", {"OMP_WAIT_POLICY": "passive"}, 0),
    ],
)
def test_a_crowded_runtime_gets_more_threads_than_cores(how, choice, added):
    """That is when it stops spinning. One of the two more threads is Python's."""
    found = subprocess.check_output([sys.executable, "-c", CROWDED, how], env=os.environ | choice)
    assert found.split() == [b"%d" % added, b"0"]


@pytest.mark.skipif(SPINS == 300, reason="needs the scheduler's statistics")
def test_another_process_on_the_same_core_is_noticed(request):
    cores = os.sched_getaffinity(0)
    request.addfinalizer(lambda: os.sched_setaffinity(0, cores))
    os.sched_setaffinity(0, {min(cores)})
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
        try:
            is_crowded, end = waiting.Crowding(), time.monotonic() + 10
            while not is_crowded() and time.monotonic() < end:
                pass
        finally:
            other.kill()
    assert time.monotonic() < end


def test_a_few_threads_on_many_cores_never_spin_long(monkeypatch):
    """They could not give way, as that takes a parked thread for each spare core."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(128)))
    for threads_given, count in (("2", 300), ("64", SPINS)):
        monkeypatch.setenv("OMP_NUM_THREADS", threads_given)
        with waiting.our_waits_on_loading():
            assert os.environ["GOMP_SPINCOUNT"] == str(count)


@pytest.mark.parametrize(("count", "may_shrink"), [(2, False), (7, False), (40, False), (40, True)])
def test_any_team_does_each_job_once(count, may_shrink, request):
    """With OMP_DYNAMIC a team may be smaller than the stretches that were cut for it."""
    runtime, before = ctypes.CDLL("libgomp.so.1"), library.thread_count()
    request.addfinalizer(lambda: (library.set_thread_count(before), runtime.omp_set_dynamic(0)))
    hamiltonian, space = build(np.arange(110.0), 5, 2, 2)
    x, coupling = random_vector(np.random.default_rng(0), 1, space.rows.size), np.full((1, 1), 0.1j)
    inverse = windowed_inverse(hamiltonian, coupling)

    def outcomes(threads):
        library.set_thread_count(threads)
        summed, solved, image = x.copy(), *np.full((2, *x.shape), np.nan, complex)
        space.combine(coupling, x, summed, add=True)
        inverse.apply(space.rows, x, space.rows, solved)
        space.product(hamiltonian.operator, 0.1)(x[0], image[0])
        return summed, solved, image, space.inner_products(x, summed)

    expected = outcomes(1)
    runtime.omp_set_dynamic(may_shrink)
    for found, own in zip(outcomes(count), expected, strict=True):
        assert np.array_equal(found, own)


def test_a_blas_built_with_openmp_does_not_take_the_threads_away(tiny, monkeypatch, request):
    @contextmanager
    def limit_through_openmp(_, limits, user_api):
        library.set_thread_count(limits)
        yield
        library.set_thread_count(5)  # It restores its own count, which need not be ours.

    before = library.thread_count()
    request.addfinalizer(lambda: library.set_thread_count(before))
    library.set_thread_count(2)
    monkeypatch.setattr(threads.ThreadpoolController, "limit", limit_through_openmp)
    assert pyhelium.run(tiny, {"pulse.duration": "0.05 fs"}).numerics.threads == 2
    assert library.thread_count() == 2


def test_the_basis_has_the_same_bits_wherever_it_lies_in_memory():
    """One other bit here changes a run's number of products, and so would spoil resuming it."""
    points = np.linspace(0, 30, 200) ** 1.3
    diagonal = integrals.overlap(points, 5)[:, 4]
    assert Splines(points, 5).scale.tolist() == [1 / math.sqrt(each) for each in diagonal]


@pytest.mark.skipif(library.core_count() < 2, reason="needs two cores")
def test_pinning_openmps_threads_does_not_put_pythons_on_one_core():
    script = """
import os
from pyhelium.native.pool import bridge, in_threads
def cores(_):
    bridge.start_team(1)
    return len(os.sched_getaffinity(0))
print(len(os.sched_getaffinity(0)), min(in_threads(cores, range(4))))
"""
    pinned = {"OMP_PLACES": "threads", "OMP_PROC_BIND": "close", "OMP_NUM_THREADS": "2"}
    found = subprocess.check_output([sys.executable, "-c", script], env=os.environ | pinned)
    first, workers = map(int, found.split())
    assert first == 1 < workers


@pytest.mark.parametrize("items", [2, 7])
def test_idle_threads_help_with_an_item_s_own_work(request, items):
    """With two items for four threads, an item's barrier opens only if another thread helps."""
    before = library.thread_count()
    request.addfinalizer(lambda: library.set_thread_count(before))
    library.set_thread_count(4)
    barrier = threading.Barrier(2 if items == 2 else 1, timeout=20)

    def inner(pair):
        if pair[0] == 0:
            barrier.wait()
        return pair

    def outer(a):
        return pool.in_threads(inner, [(a, 0), (a, 1)])

    assert list(pool.side_by_side(outer, range(items))) == [[(a, 0), (a, 1)] for a in range(items)]


def test_a_failure_in_one_item_is_raised_and_stops_the_rest(request):
    before = library.thread_count()
    request.addfinalizer(lambda: library.set_thread_count(before))
    library.set_thread_count(3)
    begun = []

    def invert(item):
        begun.append(item)
        time.sleep(1e-3 * abs(item) / item)
        return 1 / item

    assert pool.in_threads(invert, range(1, 30)) == [1 / item for item in range(1, 30)]
    with pytest.raises(ZeroDivisionError):
        pool.in_threads(invert, range(5000))
    assert len(begun) < 2500
