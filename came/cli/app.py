"""The list of commands."""

from __future__ import annotations

from collections.abc import Sequence

import click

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


def _print_version(context: click.Context, option: click.Parameter, asked: bool) -> None:
    if asked:
        say(f"came {__version__}")
        raise SystemExit(Status.DONE)


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InOrder,
    commands=[solve, check, build, export, explain, fmea, why, sweep, report, examples, tui],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Start with: came solve flight-control",
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Show the version.",
)
def app() -> None:
    """Guaranteed bounds on the probability that a fault-tolerant system fails."""


def run(arguments: Sequence[str] | None) -> int:
    """Left to itself, click would end on Ctrl-C with the status of a requirement not met."""
    try:
        app(arguments, prog_name="came", standalone_mode=False)
    except click.Abort:
        return Status.INTERRUPTED
    except click.ClickException as error:
        error.show()
        return Status.BAD_INPUT
    return Status.DONE
