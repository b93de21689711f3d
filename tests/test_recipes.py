"""The README, the tutorial, the recipes and the notebook can be followed as they are written."""

import re
import runpy
import sys
import tomllib

import nbclient
import nbformat
import pytest
from support import ROOT, assert_close

import pyhelium

recipes = runpy.run_path(str(ROOT / "perf/recipes.py"))

BOX = "[basis]\nr_max = 24\nsplines = 46\nl_max = 2\ntotal_l_max = 2\n"
ONE = 'ionization = "single"\n'
FEW_L = "l_max = 2\ntotal_l_max = 2\nl_corner_max = 1\n"
TINY = f"{ONE}{FEW_L}r_max = 36\nsplines = 40\n"
SMALL_BOX = {"[[pulse]]": f"{BOX}[[pulse]]", "20 cycles": "4 cycles"}
SMALL_ONE = {ONE: f"{TINY}r_inner = 5\n"}
OPEN = 'boundary = "open"\n'
SMALL_OPEN = {
    OPEN: f"{OPEN}r_max = 20\nsplines = 32\nlinear_from = 4\nl_max = 2\ntotal_l_max = 2\n"
}
# These replacements make each page small. The commands and the Python stay as they are.
SMALL = {
    "tutorial": {
        "[[pulse]]": f"{BOX}[[pulse]]",
        '"1 fs"': '"0.2 fs"',
        "l_max=6": "l_max=3",
        "example paper\n": "example paper\ncp short.toml paper.toml\n",
    },
    "cross-section": SMALL_BOX | {"25:57:33": "30:50:2"},
    "photoelectron-spectrum": {ONE: TINY, "r_inner = 38": "r_inner = 12", "0.5 fs": "0.04 fs"},
    "angular-distributions": {"[basis]\n": BOX, "20 cycles": "4 cycles"},
    "polarization": SMALL_ONE | {"0.5 fs": "0.2 fs"},
    "streaking": SMALL_ONE
    | {"100 eV": "42 eV", "200 as": "70 as", '"1 fs"': '"0.35 fs"', "800 nm": "200 nm"}
    | {'"6 fs"': '"0.8 fs"', "0:2:6": "0:0.2:3"},
    "rabbitt": SMALL_ONE
    | {"800 nm": "140 nm", "[17, 19]": "[3, 5]", '"20 fs"': '"1.2 fs"', '"30 fs"': '"1.2 fs"'}
    | {"0:1.1:5": "0:0.17:4", "--sideband 18": "--sideband 4"},
    "rainbow": SMALL_ONE
    | {"804 nm": "140 nm", "[39, 41]": "[3, 5]", '"20 fs"': '"1.2 fs"', '"30 fs"': '"1.2 fs"'}
    | {"0:1.072:5": "0:0.17:4", "--sideband 40": "--sideband 4"},
    "partial-cross-sections": {
        "[atom]": "[basis]\nl_max = 2\nr_max = 20\n[atom]",
        "200:25": "100:2",
    },
    "harmonics": SMALL_ONE | {"800 nm": "120 nm", "4 cycles": "2 cycles"},
    "strong-field": SMALL_ONE | {"390 nm": "90 nm", '"6 fs"': '"0.15 fs"', "36 fs": "0.9 fs"},
    "attoclock": SMALL_ONE | {"400 nm": "90 nm"},
    "long-double": SMALL_OPEN | {"30 fs": "0.3 fs"},
    "streaked-double": SMALL_OPEN | {"800 nm": "200 nm", '"6 fs"': '"1 fs"'},
    "knee": {"200 nm": "60 nm", "3 cycles": "1.5 cycles", "=56": "=20", "=84": "=32", "=9": "=2"},
    "rabi": SMALL_ONE | {"150 fs": "0.6 fs"},
    "absorption": SMALL_ONE | {"730 nm": "250 nm", "19 fs": "1 fs", '"5 fs"': '"0 fs"'},
    "resonance": {"[atom]": "[basis]\nl_max = 3\n[atom]", "60.5:141": "60.5:2"},
    "rate": {"[[pulse]]": f"[basis]\n{ONE}{FEW_L}[[pulse]]", "0.1,0.15,0.2,0.3": "0.3"},
    "own-pulse": SMALL_ONE,
    "measured-pulse": SMALL_ONE | {"22, 42, 400": "22, 42, 40"},
    "focal-average": SMALL_ONE | {"16 cycles": "2 cycles", "focus --jobs 2": "focus --count 2"},
    "two-colour-control": SMALL_ONE | {"4 fs": "0.5 fs", "315:8": "90:2", " --jobs 2": ""},
    "plasma": {
        "[atom]": "[basis]\nl_max = 4\nr_max = 30\n[atom]",
        "50:28": "50:2",
        ", extrapolate=True": "",
    },
    "hydrogen": {
        "[molecule]": "[basis]\nl_max = 2\nr_max = 20\nsplines = 24\n[molecule]",
        '1,1.2,1.4,1.7,2" --jobs 2': '1,1.4"',
    },
    "nondipole": SMALL_ONE | {"200 eV": "40 eV", "175.4 eV": "15 eV"},
    "other-states": SMALL_ONE | {"15 cycles": "3 cycles"},
    "scan": SMALL_ONE | {"20 cycles": "4 cycles", "30:50:5": "30:40:2"},
    "cluster-job": {},
    "integrals": {},
}


@pytest.mark.parametrize("page", recipes["PAGES"][1:], ids=lambda page: page.stem)
def test_a_page_runs_at_a_small_size_and_makes_its_pictures(page, tmp_path, request):
    if page.stem not in ("absorption", "photoelectron-spectrum"):  # These show the endless wait.
        request.getfixturevalue("settled")
    text = page.read_text()
    for old, new in SMALL[page.stem].items():
        assert old in text
        text = text.replace(old, new)
    printed, _ = recipes["follow"](text, tmp_path)
    assert printed.strip()
    assert not re.search(r"\bnan\b", printed)
    for _, made in recipes["pictures"](text):
        assert (tmp_path / made).stat().st_size > 5000


def test_the_readme_quotes_its_own_output_which_is_converged(tmp_path):
    """The value is from a run with a larger box, a finer grid, higher l and L, and more wait."""
    text = (ROOT / "README.md").read_text()
    printed, _ = recipes["follow"](text, tmp_path)
    assert not list(recipes["misquoted"](text, printed))
    assert len(list(recipes["misquoted"](text, printed.replace("e-52", "e-51")))) == 1
    result = pyhelium.load(tmp_path / "two.h5")
    assert result.warnings == []
    assert_close(result.cross_section.two_photon_double_cm4s, 1.4585e-52, rtol=result.error.double)


def test_each_recipe_has_its_parts_and_agrees_with_the_example_of_its_name():
    for page in recipes["PAGES"][2:]:
        text = page.read_text()
        assert all(part in text for part in ("```sh", "![", "**Cost:**")), page.name
        for name, block in re.findall(r"```toml\n# (\S+)\n(.*?)```", text, re.S):
            if (example := ROOT / "pyhelium/examples" / name).exists():
                assert tomllib.loads(block) == tomllib.loads(example.read_text())


def test_the_notebook_runs_and_draws(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{sys.prefix}/bin", prepend=":")
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "docs/notebook.ipynb", as_version=4)

    def pictures():
        shown = (output for cell in notebook.cells for output in cell.get("outputs", ()))
        return sum("image/png" in output.get("data", {}) for output in shown)

    saved = pictures()
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    assert pictures() == saved >= 3
