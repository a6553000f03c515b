"""`came why`."""

from __future__ import annotations

import click

from came.cli.job import FORMS, MODEL, Job, command
from came.cli.output import heading, print_csv, print_json, say, warn
from came.cli.tables import show_tables

top_option = click.option(
    "--top", default=10, show_default=True, metavar="N", help="Lines of sequences and of cut sets."
)


@command(*MODEL, *FORMS)
@top_option
def why(job: Job, top: int) -> None:
    """Give the likeliest failure sequences, and what matters most."""
    from came.analysis.why.reasons import why as explain

    with job.working() as options:
        found = explain(job.subject, options, top=top)
    warn(found.notices)
    if job.json:
        print_json(found.to_dict())
    elif job.csv:
        rows: list[list[object]] = [
            ["sequence", " > ".join(s.failures), s.cause, s.probability, s.share, None]
            for s in (found.sequences if found.ordered else ())
        ]
        rows += [["cut_set", "; ".join(f), None, p, share, None] for f, p, share in found.cut_sets]
        rows += [["component", n, None, None, s, e] for n, (e, s) in found.importance.items()]
        rows += [["symbol", name, None, None, None, e] for name, e in found.symbols.items()]
        print_csv(("kind", "name", "cause", "probability", "share", "elasticity"), rows)
    else:
        heading(found.system)
        say()
        say(found.headline)
        show_tables(found.tables())
