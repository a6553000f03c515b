"""All that the commands print. Any text may be a user's: it is never read as markup or codes."""

from __future__ import annotations

import csv
import errno
import io
import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, TextIO, TypeAlias

from came.core.errors import CameError, Notice, printable
from came.core.tables import Tone, Toned, aligned
from came.core.wording import counted

if TYPE_CHECKING:
    from rich.console import Console

_MOST_WARNINGS = 8
_BATCH = 500
_STYLES: Mapping[Tone, str] = {
    "strong": "bold",
    "quiet": "dim",
    "good": "bold green",
    "bad": "bold red",
    "doubt": "bold yellow",
}


class Status(IntEnum):
    DONE = 0
    NOT_MET = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


class Styled(NamedTuple):
    """Text with a rich style, such as "bold" or "red", that shows on a terminal only."""

    text: str
    style: str = ""


Cell: TypeAlias = str | Styled


def prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.TextIOWrapper(io.BytesIO()))
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


@cache
def console(stream: TextIO) -> Console:
    from rich.console import Console

    return Console(file=stream, markup=False, emoji=False, highlight=False)


def _send(stream: TextIO, content: str | bytes) -> bool:
    """False if the reader has gone. The command still ends with its true status."""
    try:
        if isinstance(content, bytes):
            stream.buffer.write(content)
        else:
            stream.write(content)
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and not _is_closed_pipe(error):
            raise CameError(f"cannot write the output: {str(error.strerror).lower()}") from None
        return False
    return True


def _is_closed_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL
    return isinstance(error, BrokenPipeError) or on_windows


def _plain(cell: Cell) -> str:
    text = cell if isinstance(cell, str) else cell.text
    return text if text.isprintable() else printable(text)


def _line(parts: Iterable[Cell], stream: TextIO, coloured: bool) -> str:
    def shown(part: Cell) -> str:
        if isinstance(part, Toned):
            part = Styled(part, _STYLES[part.tone])
        if not coloured or isinstance(part, str):
            return _plain(part)
        from rich.color import ColorSystem

        style = console(stream).get_style(part.style or "none")
        return style.render(_plain(part), color_system=ColorSystem.STANDARD)

    return "".join(map(shown, parts)).rstrip(" ") + "\n"


def _print(lines: Iterable[Iterable[Cell]], stream: TextIO) -> None:
    coloured = is_terminal(stream) and bool(console(stream).color_system)
    coloured = coloured and not console(stream).no_color
    texts = (_line(parts, stream, coloured) for parts in lines)
    while (batch := "".join(islice(texts, _BATCH))) and _send(stream, batch):
        pass


def say(*parts: Cell) -> None:
    """One line on standard output."""
    _print([parts], sys.stdout)


def say_lines(lines: Iterable[Iterable[Cell]]) -> None:
    """Many lines, of which no more are made once the reader has gone."""
    _print(lines, sys.stdout)


def heading(text: str) -> None:
    say(Styled(text, "bold"))


def table(header: Sequence[str], rows: Iterable[Sequence[Cell]], align: str = "") -> None:
    """Columns two spaces apart. `align` has an "l" or "r" for each; the default is left."""
    body = list(rows)
    if header:
        body.insert(0, [Styled(title, "dim") for title in header])
    if body:
        say_lines(aligned(body, align.ljust(len(body[0]), "l"), _plain))


def print_file(text: str) -> None:
    """A file's content, which a pipe gets exactly and as UTF-8."""
    if is_terminal(sys.stdout):
        say_lines([line.expandtabs()] for line in text.removesuffix("\n").split("\n"))
    else:
        _send(sys.stdout, text.encode("utf-8", "replace"))


def print_json(data: Any) -> None:
    _send(sys.stdout, json.dumps(data, indent=2, allow_nan=False) + "\n")


def print_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Numbers keep every digit, None is empty, and no text is taken for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)
    print_file(text.getvalue())


def _csv_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        text = _plain(value)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return value


def complain(message: str) -> None:
    """An error, a warning or a note, of one line or several, on standard error."""
    first, *rest = message.split("\n")
    parts: list[Cell] = [first]
    for word, style in (("warning:", "bold yellow"), ("error:", "bold red")):
        before, found, after = first.partition(word)
        if found and len(before) < len(_plain(parts[0])):
            parts = [before, Styled(word, style), after]
    _print([parts, *([line] for line in rest)], sys.stderr)


def warn(notices: Iterable[Notice], *, every: bool = False) -> None:
    """Of many warnings, those about single lines are abridged."""
    distinct = list(dict.fromkeys(notices))
    located = [notice for notice in distinct if notice.place]
    left_out = set() if every else set(located[_MOST_WARNINGS:])
    for notice in distinct:
        if notice not in left_out:
            complain(notice.render())
    if left_out:
        complain(f"and {counted(len(left_out), 'more warning')}; --json lists them all")
