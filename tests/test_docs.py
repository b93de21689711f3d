"""The manual's examples run."""

import re
import shutil
import tomllib

import pytest
from support import ROOT

import pyhelium


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/observables.md"])
def test_python_examples(page, tmp_path, monkeypatch, tiny_result):
    shutil.copytree(ROOT / "drivers/inputs", tmp_path / "drivers/inputs")
    tiny_result.save(tmp_path / "result.h5")
    monkeypatch.chdir(tmp_path)
    for example in blocks(page, "python"):
        exec(example, {})
    assert len(list(tmp_path.iterdir())) > 2  # each page's examples write something


def test_the_input_page_s_example():
    (example,) = blocks("docs/input.md", "toml")
    assert 1e-53 < pyhelium.run(tomllib.loads(example)).cross_section.two_photon_double_cm4s < 1e-51


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
