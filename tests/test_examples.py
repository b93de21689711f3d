"""`pyhelium example`, and the inputs that it hands out."""

import shlex
from pathlib import Path

import pytest
from support import ROOT

from pyhelium import InputError
from pyhelium.cli.examples import example
from pyhelium.input.reader import read_input
from pyhelium.resolve.laser import make_field

EXAMPLES = sorted(ROOT.glob("pyhelium/examples/*.toml"))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_list_describes_each_and_writes_nothing(capsys):
    example()
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines] == [path.stem for path in EXAMPLES]
    assert all(line.endswith(".") and len(line) <= 100 for line in lines)
    assert not any(Path().iterdir())


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_each_is_good_input_and_is_the_file_in_drivers(path):
    example(path.stem)
    assert Path(path.name).read_text() == path.read_text()
    assert (ROOT / "drivers/inputs" / path.name).samefile(path)
    spec = read_input(path.name)
    assert not spec.pulse or len(make_field(spec).by_origin) == len(spec.pulse)


@pytest.mark.parametrize("name", ["my $(input).toml", "two\nlines.toml"])
def test_another_name_stays_text_in_the_suggested_command(name):
    example("Two-Photon.toml", Path(name))
    assert read_input(name) == read_input(ROOT / "drivers/inputs/two_photon.toml")
    assert shlex.split(Path(name).read_text().splitlines()[2])[3] in (name, "FILE")


@pytest.mark.parametrize(
    ("name", "output", "message"),
    [
        ("levels", None, "levels.toml: exists already"),
        ("levels", Path("no/such.toml"), "cannot be written"),
        ("../examples/paper", None, "choose from absorption, attoclock, circular"),
        (None, Path("new.toml"), "needs a NAME"),
    ],
)
def test_a_refusal_says_why_and_loses_nothing(name, output, message):
    Path("levels.toml").write_text("precious")
    with pytest.raises(InputError, match=message):
        example(name, output)
    assert [path.read_text() for path in Path().iterdir()] == ["precious"]
