"""The list of commands."""

from __future__ import annotations

from typing import Annotated

import typer

from came import __version__
from came.cli.build import build
from came.cli.check import check
from came.cli.examples import examples
from came.cli.explain import explain
from came.cli.export import export
from came.cli.fmea import fmea
from came.cli.output import Status, say
from came.cli.report import report
from came.cli.solve import solve
from came.cli.sweep import sweep
from came.cli.tui import tui
from came.cli.why import why

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Start with: came solve flight-control",
)


def _print_version(asked: bool) -> None:
    if asked:
        say(f"came {__version__}")
        raise SystemExit(Status.DONE)


@app.callback()
def came(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Guaranteed bounds on the probability that a fault-tolerant system fails."""


for function in (solve, check, build, export, explain, fmea, why, sweep, report, examples, tui):
    app.command()(function)
