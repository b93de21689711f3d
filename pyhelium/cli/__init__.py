"""The `pyhelium` command. It imports the numerical code late, to answer bad input at once."""

from pyhelium.cli.commands import app
from pyhelium.cli.failures import exit_status


def main() -> None:
    with exit_status():
        app(prog_name="pyhelium")
