"""Tables in files that were written before `interpolation` and `align` existed.

The two files hold one calculation: a rounded table of A that ends in sparse zeros, and one of E.
"""

import shutil

import numpy as np
import pytest
from support import ROOT, assert_close, stop_after
from tables import CARRIER, analytic, even, field_of, sampled

import pyhelium
from pyhelium.input.compare import differences
from pyhelium.input.reader import read_input
from pyhelium.resolve.laser import make_field
from pyhelium.results import checkpoint, file
from pyhelium.results.old_formats import tables_read_as_before, upgrade_tables, with_former_reading

RESULT = ROOT / "tests/formats/result_1_tables.h5"
CHECKPOINT = ROOT / "tests/formats/checkpoint_1_tables.h5"


def test_an_old_result_and_an_old_checkpoint_keep_their_field():
    old = pyhelium.load(RESULT)
    upgraded = upgrade_tables(checkpoint.read_header(CHECKPOINT).input)
    history = old.history
    for field in (old.field, make_field(read_input(upgraded))):
        assert_close(field.vector_potential(history.time), history.vector_potential, atol=1e-15)
        assert_close(field.electric_field(history.time), history.electric_field, atol=1e-15)
    assert not differences(read_input(old.input), read_input(upgraded))
    assert_close(pyhelium.run(old.input).probability.single, old.probability.single, rtol=3e-3)
    assert not tables_read_as_before(read_input(file.read_header(RESULT).input))


def test_an_old_checkpoint_goes_on_with_its_field_and_says_so(tmp_path, caplog):
    output, given = tmp_path / "result.h5", checkpoint.read_header(CHECKPOINT).input
    shutil.copy(CHECKPOINT, checkpoint.path_beside(output))
    with pytest.raises(pyhelium.InputError, match="another calculation"):
        pyhelium.run(given, {"pulse.0.align": "clock"}, output=output, resume=True)
    old = pyhelium.load(RESULT)
    stop_after(old.numerics.steps - 1, given, {}, output, resume=True)
    resumed = pyhelium.run(given, output=output, resume=True)
    assert caplog.text.count("keeps the field") == 2
    assert_close(resumed.probability.double_box_sum, old.probability.double, rtol=1e-3)
    assert_close(resumed.history.electric_field, old.history.electric_field, atol=1e-15)


def test_the_former_reading_of_today_s_input_is_the_stored_one():
    stored = checkpoint.read_header(CHECKPOINT).input
    today, then = read_input(stored), read_input(upgrade_tables(stored))
    assert "pulse.0.interpolation" in differences(today, then)
    assert with_former_reading(today) == then


def test_only_old_tables_are_upgraded():
    new = read_input({"pulse": [sampled(even(50)), CARRIER]}).as_dict()
    assert upgrade_tables(new) == new
    once = upgrade_tables(file.read_header(RESULT).input)
    assert upgrade_tables(read_input(once).as_dict()) == read_input(once).as_dict()


def test_an_old_table_meets_no_new_refusal():
    t = np.delete(even(201), range(90, 130))
    stored = {"pulse": [sampled(t)]}
    field = field_of(*upgrade_tables(stored)["pulse"])
    assert_close(field.vector_potential(t), analytic().vector_potential(t), atol=1e-15)


@pytest.mark.parametrize(
    ("pulses", "same"),
    [
        ([CARRIER], True),
        ([sampled(even(121), value_format="%.10f"), CARRIER | {"duration": "9 au"}], True),
        ([sampled(even(121), "field")], True),
        ([sampled(2 * even(241))], True),
        ([sampled(2 * even(241)), CARRIER], False),
        ([sampled(even(1000), value_format="%.6f")], False),
        ([sampled(np.r_[even(201), 45])], False),
        ([sampled(even(121), unit="fs*V/Å")], False),
    ],
)
def test_whether_the_old_reading_gives_today_s_field(pulses, same):
    assert tables_read_as_before(read_input({"pulse": pulses})) == same


def test_an_old_checkpoint_goes_on_with_its_axes_and_a_new_run_takes_the_header_s(tmp_path, caplog):
    """The table is headed Ay, Ax, Az, and was run as x, y, z, which reversed its circle."""
    output, formats = tmp_path / "result.h5", ROOT / "tests/formats"
    pulse = {"envelope": "tabulated", "file": formats / "axes.dat", "columns": [1, 2, 3, 4]}
    old = pyhelium.load(formats / "result_5_axes.h5")
    given = {"basis": old.input["basis"], "pulse": pulse}
    shutil.copy(formats / "checkpoint_6_axes.h5", checkpoint.path_beside(output))
    stop_after(8, given, {}, output, resume=True)
    resumed = pyhelium.run(given, output=output, resume=True)
    assert caplog.text.count("keeps the axes") == 2

    def excited(result, total_m):
        return next(s.probability for s in result.symmetries if s.total_m == total_m)

    assert_close(excited(resumed, -1), excited(old, -1), rtol=1e-4)
    assert_close(excited(pyhelium.run(old.input), -1), excited(old, -1), rtol=1e-4)
    assert_close(excited(pyhelium.run(given), 1), excited(old, -1), rtol=1e-4)
    assert "light along " in old.summary()
