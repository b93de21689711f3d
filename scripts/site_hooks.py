"""MkDocs hooks that make a site of the README and docs/, as docs/site/mkdocs.yml asks.

Every file keeps the path that it has in the repository. So the same links work in both places, and
the README becomes the front page.
"""

import logging
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

# MkDocs puts this file's folder on the path while it imports the hooks.
from public_names import PUBLIC_MODULES, exported, returned_classes

ROOT = Path(__file__).resolve().parent.parent
API_PAGE = "docs/api.md"

# A formula such as c[L][i, j] looks like a link by reference, which the manual never uses. It is
# shown as it was written, so the warning that it leads nowhere must not fail the build.
logging.getLogger("mkdocs.plugins.mkdocs_autorefs").setLevel(logging.ERROR)


def on_config(config: MkDocsConfig) -> None:
    """Order the pages as the README's table does. Any that it does not list come last."""
    table = re.findall(r"^\| \[(.+?)\]\((docs/.+?\.md)\)", _text(ROOT / "README.md"), re.MULTILINE)
    listed = {path: {title: path} for title, path in table}
    others = [path for path in _sources() if path.endswith(".md") and path not in listed]
    others.remove("README.md")
    config.nav = [{"Overview": "README.md"}, *listed.values(), *others]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the pages and what they link to."""
    for path in _sources():
        files.append(File(path, str(ROOT), config.site_dir, config.use_directory_urls))


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Append the entries to the API reference, which mkdocstrings then fills in."""
    if page.file.src_uri != API_PAGE:
        return markdown
    groups = {module: exported(module) for module in PUBLIC_MODULES}
    first, *others = groups.items()
    for title, entries in (first, ("What they return", returned_classes()), *others):
        markdown += f"\n\n## {title}"
        for value in entries.values():
            markdown += f"\n\n::: {value.__module__}.{value.__qualname__}"
    return markdown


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
