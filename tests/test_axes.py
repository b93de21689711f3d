"""What the axes of the pictures say, and how far they reach."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from support import assert_close

from pyhelium.input.schema import SECTIONS
from pyhelium.plots.charts import Map, Quantity
from pyhelium.results import scan_plot, scan_table
from pyhelium.results.key_names import axis_label

TWO = [{"photon_energy": "100 eV"}, {"wavelength": "800 nm"}]


@pytest.mark.parametrize(
    ("key", "unit", "pulses", "label"),
    [
        ("pulse.0.delay", "fs", TWO, "Delay of the 100 eV pulse (fs)"),
        ("Pulse[1].Intensity", "W/cm2", TWO, "Peak intensity of the 800 nm pulse (W/cm²)"),
        ("pulse.1.wavelength", "nm", TWO, "Wavelength of the second pulse (nm)"),
        ("pulse.1.delay", "au", TWO[:1] * 2, "Delay of the second pulse (a.u.)"),
        ("pulse.0.photon_energy", "eV", TWO[:1], "Photon energy (eV)"),
        ("basis.r_max", "", TWO, "Radius of the box (bohr)"),
        ("basis.r_max", None, TWO, "Radius of the box"),
    ],
)
def test_a_key_is_shown_by_its_physical_name(key, unit, pulses, label):
    assert axis_label(key, unit, pulses) == label


def test_no_key_is_shown_as_it_is_typed():
    for section, model in SECTIONS.items():
        for name in model.model_fields:
            label = axis_label(f"{section}.{name}", None, [])
            assert not {".", "_"} & set(label)
            assert MathTextParser("path").parse(label).width > 0


def scan_axes(values, yields, tmp_path):
    answers = [{"probability": {"single": y}, "error": {"single": 0.02}} for y in yields]
    pairs = zip(values, answers, strict=True)
    rows = [
        scan_table.row({"propagation.tolerance": value}, "done", own, "", tmp_path)
        for value, own in pairs
    ]
    (axes,) = scan_plot.draw(rows, []).axes
    return axes


@pytest.mark.parametrize("values", [(2, 3, 4), (1e-9, 1e-7, 1e-5)])
def test_a_scan_shows_a_small_change_as_small(values, tmp_path):
    axes = scan_axes(values, [3e-3, 3.0003e-3, 3.0001e-3], tmp_path)
    assert (axes.get_yscale(), axes.get_ylim()[0]) == ("linear", 0)
    assert axes.get_title("right") == "It changes by 0.01 %"
    assert_close(axes.collections[0].get_segments()[0][:, 1], [2.94e-3, 3.06e-3], rtol=1e-9)


def test_a_scan_over_decades_is_logarithmic_and_may_lack_a_point(tmp_path):
    axes = scan_axes([1e11, 1e12, 1e13], [1e-8, None, 1e-4], tmp_path)
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")


@pytest.mark.parametrize(
    ("top", "label", "shown", "reach"),
    [
        (12.0, "Area (Mb)", "Area (Mb)", 12),
        (3e-7, "Area (Mb)", "Area ($10^{-7}$ Mb)", 3),
        (3e-7, "Number", "Number ($10^{-7}$)", 3),
    ],
)
def test_a_colour_bar_has_a_power_of_ten_only_if_it_is_scaled(top, label, shown, reach):
    axis, ax = Quantity("x", "", "x", np.arange(2.0)), Figure().add_subplot()
    Map(axis, axis, Quantity("z", "", label, top * np.eye(2))).draw(ax)
    (bar,) = ax.child_axes
    assert bar.get_ylabel() == shown
    assert_close(bar.get_ylim()[1], reach, rtol=1e-9)
