"""The manual's examples run."""

import os
import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import typer
from support import COMMAND, ROOT, TINY_TOML, assert_close

import pyhelium
from pyhelium import units
from pyhelium.cli.commands import app


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_readmes_example_is_converged_and_has_no_warning(tmp_path, monkeypatch):
    """The value is from a run with a larger box, a finer grid, higher l and L, and more wait."""
    shutil.copytree(ROOT / "drivers/inputs", tmp_path / "drivers/inputs")
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks("README.md", "python")), names := {})
    assert names["result"].warnings == []
    assert_close(names["result"].cross_section.two_photon_double_cm4s, 1.4585e-52, rtol=7e-3)
    assert pyhelium.load("two_photon.h5") == names["result"]


@pytest.mark.parametrize("page", ["docs/python.md", "docs/observables.md", "docs/resonances.md"])
def test_python_examples(page, tmp_path, monkeypatch, tiny_result):
    (tmp_path / "drivers/inputs").mkdir(parents=True)
    # The tutorial's test runs the real input, so here a small one stands in for it.
    (tmp_path / "drivers/inputs/one_photon.toml").write_text(TINY_TOML)
    tiny_result.save(tmp_path / "result.h5")
    monkeypatch.chdir(tmp_path)
    for example in blocks(page, "python"):
        exec(example, {})
    assert len(list(tmp_path.iterdir())) > 2  # each page's examples write something


def test_the_tutorial_leads_from_an_empty_folder_to_a_spectrum(tmp_path, monkeypatch):
    page, names = "docs/tutorial.md", {}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(COMMAND).parent), prepend=os.pathsep)
    script = "".join(blocks(page, "sh"))
    printed = subprocess.check_output(["bash", "-ec", script], text=True, stderr=subprocess.STDOUT)
    assert "warning" not in printed
    for example in blocks(page, "python"):
        exec(example, names)

    for line in "".join(blocks(page, "text")).splitlines():
        label, number = re.fullmatch(r" *(\D+?)  +(\S+).*", line).groups()
        assert_close(float(re.search(f"{label}  +(\\S+)", printed)[1]), float(number), rtol=2e-3)
    # The cross section falls across this broad line, which lowers its peak by 1 %.
    assert_close(names["peak"], 200 + (names["result"].initial_energy + 2) * units.EV, rtol=0.015)
    for picture in ("pictures/photoelectron_spectrum.png", "spectrum.png"):
        assert Path(picture).stat().st_size > 5000


def test_the_commands_in_the_manual_the_help_and_the_examples_are_understood():
    group = typer.main.get_command(app)
    pages = ["README.md", "docs/tutorial.md", "docs/clusters.md", "docs/long-runs.md"]
    pages += ["docs/resonances.md"]
    texts = [(ROOT / page).read_text() for page in pages]
    texts += [path.read_text() for path in ROOT.glob("pyhelium/examples/*.toml")]
    texts += [command.help for command in (group, *group.commands.values())]
    start = r"^[# ]*(?:mpiexec -n \d+ )?(?:pyhelium|sbatch .*srun.slurm)"
    lines = re.findall(start + r" (\w+)((?: +[-\w\"].*\.(?:toml|h5).*)?)$", "\n".join(texts), re.M)
    assert len(lines) > 20
    for name, arguments in lines:
        group.commands[name].make_context(name, shlex.split(arguments, comments=True))


def test_the_input_page_s_example():
    (example,) = blocks("docs/input.md", "toml")
    assert 1e-53 < pyhelium.run(tomllib.loads(example)).cross_section.two_photon_double_cm4s < 1e-51


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_architecture_page_has_the_layers_that_are_enforced():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    table = (ROOT / "docs/architecture.md").read_text().split("| layer |")[1].split("\n\n")[0]
    rows = [re.findall(r"`(\w+)`", row.split("|")[1]) for row in table.splitlines()[2:]]
    assert rows == [layer.split(" | ") for layer in layers]
