"""Names for sets of components, and the plain tables that results print as."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

from came.errors import printable

_COMPOUND = re.compile(r"([^(),]+)\((.*)\)", re.DOTALL)
_MOST_LISTED = 4
_UNBROKEN = 12  # rows; a table this short is printed on one page


@lru_cache(1 << 14)
def _parts(name: str) -> tuple[str, list[str]]:
    """A name's stem, and its arguments."""
    if not (compound := _COMPOUND.fullmatch(name)):
        return name, []
    arguments, depth = [""], 0
    for character in compound[2]:
        depth += (character == "(") - (character == ")")
        if character == "," and not depth:
            arguments.append("")
        else:
            arguments[-1] += character
    return compound[1], arguments


def stem(name: str) -> str:
    return _parts(name)[0]


def pattern(names: Sequence[str]) -> str | None:
    """The closest pattern that fits them all, such as `par(1,_)`, if one does."""
    if len(set(names)) == 1:
        return names[0]
    stems, arguments = zip(*map(_parts, names), strict=True)
    if len(set(stems)) > 1 or len(set(map(len, arguments))) > 1:
        return None
    columns = (pattern(column) or "_" for column in zip(*arguments, strict=True))
    return f"{stems[0]}({','.join(columns)})"


def varying(names: Sequence[str]) -> list[str]:
    """For each name of one family, just the arguments in which they differ."""
    arguments = [_parts(name)[1] for name in names]
    if len(names) == 1 or len(set(map(len, arguments))) > 1:
        return list(names)
    differ = [len(set(column)) > 1 for column in zip(*arguments, strict=True)]
    return [",".join(compress(row, differ)) for row in arguments]


def set_name(names: Sequence[str]) -> str:
    return pattern(names) or "{" + abridged(names) + "}"


def abridged(names: Sequence[str], most: int = _MOST_LISTED) -> str:
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"


def folded(names: Sequence[str], most: int = _MOST_LISTED) -> str:
    """The names, with many of one stem told by their number and pattern."""
    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(stem(name), []).append(name)
    parts: list[str] = []
    for members in families.values():
        fitting = pattern(members) if len(names) > most and len(members) > 2 else None
        parts += [f"{len(members)} of {fitting}"] if fitting else members
    return abridged(parts, most)


def exact_name(members: Sequence[str], everyone: Sequence[str]) -> str:
    """A pattern if it fits no others, and else a list."""
    if len(members) == 1:
        return members[0]
    fitting, chosen = pattern(members), set(members)
    others = (name for name in everyone if name not in chosen and stem(name) == stem(members[0]))
    if fitting and all(pattern([fitting, other]) != fitting for other in others):
        return fitting
    return ", ".join(members) if len(members) < 3 else f"{members[0]} and its like"


class Table(NamedTuple):
    """Text for a terminal, a notebook or a page. `align` has an "l" or "r" for each column."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    note: str = ""

    def trimmed(self) -> Table:
        """Without its empty columns."""
        used = [n for n in range(len(self.header)) if any(row[n] for row in self.rows)]
        return self._replace(
            header=[self.header[n] for n in used],
            rows=[[row[n] for n in used] for row in self.rows],
            align="".join(self.align[n] for n in used),
        )

    def text(self) -> str:
        rows = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        forms = [
            f"{{:{'>' if a == 'r' else '<'}{w}}}" for a, w in zip(self.align, widths, strict=True)
        ]
        lines = ["  ".join(forms).format(*row).rstrip() for row in rows]
        return "\n".join(printable(line) for line in (self.title, *lines, self.note) if line)

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            sides = ({"l": "left", "r": "right"}[side] for side in self.align)
            return "<tr>{}</tr>".format(
                "".join(
                    f'<{tag} style="text-align:{side}">{as_html(cell)}</{tag}>'
                    for cell, side in zip(cells, sides, strict=False)
                )
            )

        body = "\n".join(row(cells, "td") for cells in self.rows)
        caption = f"<caption>{as_html(self.title)}</caption>" if self.title else ""
        whole = ' class="short"' * (len(self.rows) <= _UNBROKEN)
        head = f"<thead>{row(self.header, 'th')}</thead>"
        table = f"<table{whole}>{caption}{head}<tbody>{body}</tbody></table>"
        note = f'<p class="note">{as_html(self.note)}</p>' if self.note else ""
        return (table if self.rows else f"<h3>{as_html(self.title)}</h3>") + note


def as_html(text: str) -> str:
    return html.escape(printable(text))
