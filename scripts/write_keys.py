"""Copy the input keys from the schema into docs/input.md and the text of `pyhelium run --help`.

    .venv/bin/python scripts/write_keys.py

The help is kept as plain text, because importing the schema would make every command start later.
"""

import re
import sys
import textwrap
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# A table of the page holds the keys from the one that it names up to the next table's first.
_TABLE = re.compile(r"<!-- keys from (\S+) -->\n.*?<!-- end of keys -->", re.DOTALL)

_HELP_WIDTH = 98
_HELP = '''\
"""The input keys, for --help. Do not edit this: scripts/write_keys.py writes it from the schema."""

# A line with only \\b keeps the paragraph after it from being wrapped again.
INPUT_KEYS = """\\
Input keys, with their defaults in brackets. Only a pulse is needed. In FILE, basis.l_max is l_max
under [basis], and each pulse starts with [[pulse]]. With several, --set counts from 0:
pulse.1.delay. Values with a unit are text, as in "42 eV", "1e13 W/cm2", "2 fs" or "8 cycles".
{sections}"""
'''


@dataclass(frozen=True)
class Key:
    """One input key. Its default and its meaning are in Markdown."""

    name: str
    default: str
    meaning: str


def read_keys() -> list[Key]:
    """List the keys in the schema's order."""
    from pyhelium.input.schema import SECTIONS

    keys = []
    for section, model in SECTIONS.items():
        for name, field in model.model_fields.items():
            if not (field.description and isinstance(field.json_schema_extra, dict)):
                raise SystemExit(f"{section}.{name}: declare it with described(default, meaning)")
            default = None if field.is_required() else field.default
            shown = field.json_schema_extra["shown"] or _as_typed(default)
            keys.append(Key(f"{section}.{name}", str(shown), field.description))
    return keys


def _as_typed(value: object) -> str:
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if isinstance(value, int | float):
        return f"{value:g}"
    return "" if value is None else f"`{value}`"


def with_tables(page: str, keys: list[Key]) -> str:
    """Write the page's tables again. Every key goes into one of them."""
    names, firsts = [key.name for key in keys], _TABLE.findall(page)
    if unknown := set(firsts) - set(names):
        raise SystemExit(f"docs/input.md: a table starts from {min(unknown)}, which is no key")
    if names[0] not in firsts:
        raise SystemExit(f"docs/input.md: no table starts from {names[0]}, the first key")
    starts = sorted(map(names.index, firsts))
    ends = dict(zip(starts, [*starts[1:], len(keys)], strict=True))

    def table(match: re.Match[str]) -> str:
        start = names.index(match[1])
        rows = [f"| `{k.name}` | {k.default} | {k.meaning} |" for k in keys[start : ends[start]]]
        lines = [f"<!-- keys from {match[1]} -->", "", "| key | default | meaning |"]
        lines += ["|---|---|---|", *rows, "", "<!-- end of keys -->"]
        return "\n".join(lines).replace("|  |", "| |")

    return _TABLE.sub(table, page)


def help_module(keys: list[Key]) -> str:
    """Write the text of pyhelium/cli/keys.py. The pulse comes first, as only it is needed."""
    width, text = max(len(key.name) for key in keys) + 3, ""
    ordered = sorted(keys, key=lambda key: not key.name.startswith("pulse."))
    for _, section in groupby(ordered, lambda key: key.name.partition(".")[0]):
        text += "\n\\b\n"
        for key in section:
            entry = f"[{_plain(key.default)}] " * bool(key.default) + _plain(key.meaning)
            start = f"  {key.name}".ljust(width)
            text += textwrap.fill(
                entry, _HELP_WIDTH, initial_indent=start, subsequent_indent=" " * width
            )
            text += "\n"
    return _HELP.format(sections=text)


def _plain(markdown: str) -> str:
    """Drop the links and the code marks, and keep to ASCII, which any terminal can show."""
    text = re.sub(r"\[([^]]+)\]\([^)]+\)", r"\1", markdown).replace("`", "")
    return text.translate(
        str.maketrans({"−": "-", "²": "2", "…": "...", "Λ": "Lambda", "φ": " phi"})
    )


def generated_files() -> dict[Path, str]:
    """Return what each generated file should hold."""
    keys, page = read_keys(), ROOT / "docs/input.md"
    return {
        page: with_tables(page.read_text("utf-8"), keys),
        ROOT / "pyhelium/cli/keys.py": help_module(keys),
    }


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))  # The installed copy of the schema may be older than this one.
    for path, content in generated_files().items():
        path.write_text(content, "utf-8")
