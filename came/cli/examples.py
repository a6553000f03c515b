"""`came examples`."""

from __future__ import annotations

import re

import click

from came.cli.output import print_csv, print_file, print_json, table
from came.core.errors import CameError

# A system's title, or the first clause of a NASA file's opening comment.
_TITLE = re.compile(r'^system\("(.*)"\)\.|\A\(\*\s*([^:.\n]*)', re.MULTILINE)


@click.command(epilog="NAME is the one to print.")
@click.argument("name", required=False)
@click.option("--json", is_flag=True, help="Print JSON.")
@click.option("--csv", is_flag=True, help="Print CSV.")
def examples(name: str | None, json: bool, csv: bool) -> None:
    """List the bundled systems, or print one."""
    from came.pipeline import loading

    if json and csv:
        raise CameError("--json and --csv exclude each other", hint="give one of them")
    records = []
    for each in loading.examples() if name is None else [name]:
        source = loading.example_source(each)
        title = found[1] or found[2] if (found := _TITLE.search(source.text)) else ""
        text = {} if name is None else {"text": source.text}
        records.append({"name": each, "file": source.path or "", "title": title, **text})
    if json:
        print_json({"examples": records})
    elif csv:
        print_csv(("name", "file", "title"), (list(record.values())[:3] for record in records))
    elif name is None:
        table(("Name", "System"), ([record["name"], record["title"]] for record in records))
    else:
        print_file(records[0]["text"])
