"""The parts of a scan share one table. A saved result stands in for each point's run."""

import csv
import importlib

import pytest

import pyhelium
from pyhelium.results import scan_plot, scan_table


@pytest.fixture
def runs(monkeypatch, tiny_result):
    """The files that were run to."""
    paths = []

    def run_to_file(request, session, path, *_, **__):
        paths.append(path)
        tiny_result.save(path, overwrite=True)

    monkeypatch.setattr(importlib.import_module("pyhelium.jobs.points"), "run_to_file", run_to_file)
    return paths


@pytest.mark.parametrize("overtaken_at", [1, 2, 3], ids=["table", "last table", "plot"])
def test_a_part_that_is_overtaken_while_it_writes_leaves_everything(
    tiny, tmp_path, monkeypatch, runs, overtaken_at
):
    table, write, writes, plotted = tmp_path / "scan.csv", scan_table.write, [], []
    scan = {"key": "pulse.phase", "values": [0, 1], "output": table}

    def let_the_other_part_pass():
        writes.append(None)
        if len(writes) == overtaken_at:
            pyhelium.scan(tiny, **scan, part=(1, 2))

    def slow_write(path, rows):
        let_the_other_part_pass()
        write(path, rows)

    def slow_draw(path, rows, **_):
        let_the_other_part_pass()
        plotted[:] = rows

    monkeypatch.setattr(scan_table, "write", slow_write)
    monkeypatch.setattr(scan_plot, "write", slow_draw)
    pyhelium.scan(tiny, **scan, part=(0, 2))
    for rows in (csv.DictReader(table.read_text().splitlines()), plotted):
        assert [row["status"] for row in rows] == ["done", "done"]


def test_a_repeated_value_is_run_by_one_part_only(tiny, tmp_path, monkeypatch, runs):
    monkeypatch.setattr(scan_plot, "write", lambda *_, **__: None)
    scan = {"key": "pulse.phase", "values": [1, 1], "output": tmp_path / "scan.csv"}
    assert [point.status for point in pyhelium.scan(tiny, **scan, part=(1, 2))] == ["pending"] * 2
    assert [point.status for point in pyhelium.scan(tiny, **scan, part=(0, 2))] == ["done"] * 2
    assert len(runs) == 1
