"""MkDocs hooks that make a site of the README and docs/, as docs/site/mkdocs.yml asks.

Every file keeps the path that it has in the repository. So the same links work in both places, and
the README becomes the front page.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parent.parent


def on_config(config: MkDocsConfig) -> None:
    """Order the pages as the table of contents does."""
    config.nav = [{"Overview": "README.md"}, {"Contents": "docs/README.md"}]
    for part in _text(ROOT / "docs/README.md").split("\n## ")[1:]:
        pages = re.findall(r"^- \[(.+?)\]\((.+?)\)", part, re.MULTILINE)
        config.nav.append({part.partition("\n")[0]: [{name: f"docs/{to}"} for name, to in pages]})


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the pages and what they link to."""
    for path in _sources():
        files.append(File(path, str(ROOT), config.site_dir, config.use_directory_urls))


def _sources() -> list[str]:
    """List the README, the pages under docs/, and the files that any of them link to."""
    found = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    for page in found:  # The list grows as linked files are found.
        for link in re.findall(r"\]\(([^)#\s]+)", _text(page)) if page.suffix == ".md" else ():
            target = (page.parent / link).resolve()
            if target.is_file() and target.is_relative_to(ROOT) and target not in found:
                found.append(target)
    return [path.relative_to(ROOT).as_posix() for path in found]


def _text(path: Path) -> str:
    return path.read_text("utf-8")
