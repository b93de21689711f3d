"""The reference's examples run, and it agrees with the code. MkDocs checks the links."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
import typer
from support import ROOT, TINY_TOML

from pyhelium.cli.commands import app
from pyhelium.input.schema import SECTIONS

PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["docs/python.md", "docs/observables.md", "docs/sweeps.md"])
def test_python_examples(page, tmp_path, monkeypatch, tiny_result):
    (tmp_path / "two.toml").write_text(TINY_TOML)
    tiny_result.save(tmp_path / "result.h5")
    monkeypatch.chdir(tmp_path)
    for example in blocks(page, "python"):
        exec(example, {})
    assert len(list(tmp_path.iterdir())) > 2  # each page's examples write something


def test_the_page_of_commands_has_every_command_and_flag():
    page = (ROOT / "docs/commands.md").read_text()
    for name, command in typer.main.get_command(app).commands.items():
        assert f"| `{name} " in page
        for flags in (own.opts + own.secondary_opts for own in command.params):
            assert not flags[0].startswith("-") or any(flag in page for flag in flags), flags


def test_the_commands_in_the_manual_the_help_and_the_examples_are_understood():
    group = typer.main.get_command(app)
    texts = [page.read_text() for page in PAGES]
    texts += [path.read_text() for path in ROOT.glob("pyhelium/examples/*.toml")]
    texts += [command.help for command in (group, *group.commands.values())]
    start = r"^[# ]*(?:mpiexec -n \d+ )?(?:pyhelium|sbatch .*srun.slurm)"
    lines = re.findall(start + r" (\w+)((?: +[-\w\"].*\.(?:toml|h5).*)?)$", "\n".join(texts), re.M)
    assert len(lines) > 20
    for name, arguments in lines:
        group.commands[name].make_context(name, shlex.split(arguments, comments=True))


def test_the_manual_quotes_only_keys_that_exist():
    keys = {f"{name}.{key}" for name, model in SECTIONS.items() for key in model.model_fields}
    quoted = re.findall(
        rf"[`\"]((?:{'|'.join(SECTIONS)})\.[a-z_]+)[`= ]", "".join(map(Path.read_text, PAGES))
    )
    assert len(quoted) > 100
    assert set(quoted) <= keys


def test_the_architecture_page_has_the_layers_that_are_enforced():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    table = (ROOT / "docs/architecture.md").read_text().split("| layer |")[1].split("\n\n")[0]
    rows = [re.findall(r"`(\w+)`", row.split("|")[1]) for row in table.splitlines()[2:]]
    assert rows == [layer.split(" | ") for layer in layers]
