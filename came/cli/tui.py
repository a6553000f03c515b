"""`came tui`."""

from __future__ import annotations

import sys

import click

from came.cli.output import is_terminal
from came.core.errors import CameError


@click.command(epilog="FILE is a file or an example. Default: a new system.")
@click.argument("file", required=False)
def tui(file: str | None) -> None:
    """Describe, build and solve a system in seven windows."""
    if not (is_terminal(sys.stdin) and is_terminal(sys.stdout)):
        raise CameError("the windows need a terminal", hint="in a script, use `came solve FILE`")
    from came.tui import run

    run(file)
