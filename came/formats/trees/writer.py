"""Writes a tree as system facts. Every gate becomes a condition that means "it has failed"."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate

from came.core.errors import CameError, Notice, printable
from came.core.expr import number_text
from came.formats.trees.dependent_gates import with_dependent_events
from came.formats.trees.doubts import brought_down, doubts
from came.formats.trees.forced import Forced
from came.formats.trees.idle import idle_events
from came.formats.trees.memory import Memory
from came.formats.trees.order import open_orders
from came.formats.trees.phases import phase_facts
from came.formats.trees.spelling import Spelling, comment, name_text
from came.formats.trees.tree import WITHOUT_OUTPUT, Gate, Tree
from came.language.syntax.limits import COMPONENTS
from came.language.syntax.terms import quoted

_WIDTH = 100
_PIECE = re.compile(r'(?:"(?:[^"\\]|\\.)*"|[^\s"])+')


def write_system(tree: Tree, title: str) -> tuple[str, tuple[Notice, ...], bool]:
    """The text of the system file, the warnings, and whether the tree leaves an order open."""
    doubtful = doubts(tree)
    tree = with_dependent_events(tree)
    _check_size(tree)
    words = Spelling(tree)
    memory = Memory(tree, words)
    forced = Forced(tree, words, memory)
    heading = [f"system({quoted(printable(tree.title or title))})."]
    if tree.mission_time is not None:
        heading.append(f"mission_time({number_text(tree.mission_time)}).")
    symbols = [f"symbol({name_text(name)}, {value})." for name, value in tree.symbols.items()]
    sections = {
        "A fault tree as a system. Basic events are components, and gates are conditions.": heading,
        "Parameters.": symbols,
        "Basic events.": _components(tree, forced),
        "The earlier phases of basic events.": phase_facts(tree, words, memory),
        "Gates. Each condition holds when its gate has failed.": _gates(tree, words, memory),
        "What the dynamic gates remember.": memory.diagrams(),
        "Events that can no longer matter stop failing.": idle_events(tree, words, memory),
        "Rates of spares while they wait.": memory.dormancy(),
        "Dependencies. They act in this order.": forced.facts(),
        "Restrictions on the order of failures.": _restrictions(tree, words, memory),
        "The top event.": _levels(tree, words),
    }
    written = {about: list(map(_wrapped, lines)) for about, lines in sections.items()}
    text = "\n\n".join("\n".join([f"% {c}", *lines]) for c, lines in written.items() if lines)
    orders = list(open_orders(tree, memory))
    notes = [line for notice in orders for line in comment(f"Warning: {notice.message}.")]
    warnings = [*tree.warnings, *doubtful, *orders]
    return "\n".join([text, *notes, ""]), tuple(warnings), bool(orders)


def _check_size(tree: Tree) -> None:
    counts = list(accumulate(event.phases for event in tree.events.values()))
    if counts and counts[-1] > COMPONENTS:
        what = "basic events" if counts[-1] == len(counts) else "phases of basic events"
        message = f"the tree has {counts[-1]:,} {what}; the limit is {COMPONENTS:,}"
        place = list(tree.events.values())[bisect_right(counts, COMPONENTS)].place
        raise CameError(message, place, "replace independent subtrees by single events")


def _wrapped(clause: str) -> str:
    if len(clause) <= _WIDTH or clause.startswith("%"):
        return clause
    first, *rest = _PIECE.findall(clause)
    lines = [first]
    for piece in rest:
        if len(lines[-1]) + len(piece) < _WIDTH:
            lines[-1] += f" {piece}"
        else:
            lines.append(f"    {piece}")
    return "\n".join(lines)


def _components(tree: Tree, forced: Forced) -> Iterator[str]:
    for event in tree.events.values():
        yield from comment(event.note)
        options = ", ".join(
            f"{option} = {value}" for option, value in forced.options(event).items()
        )
        yield f"component({name_text(event.name)}, {options})."


def _gates(tree: Tree, words: Spelling, memory: Memory) -> Iterator[str]:
    for name in memory.leaves_first:
        gate = tree.gates.get(name)
        if gate is None or gate.kind in WITHOUT_OUTPUT:
            continue
        yield from comment(gate.note)
        dynamic = gate.kind in ("pand", "por", "spare")
        condition = memory.output(gate) if dynamic else _static(gate, words)
        yield f"define({name_text(name)}, {condition})."


def _static(gate: Gate, words: Spelling) -> str:
    if gate.kind in ("true", "false"):
        return gate.kind
    if gate.kind == "not":
        return words.unfailed(gate.children[0])
    if gate.kind == "vote":
        return words.vote(int(gate.number), gate.children)
    return f" {gate.kind} ".join(map(words.failed, gate.children))


def _restrictions(tree: Tree, words: Spelling, memory: Memory) -> Iterator[str]:
    for gate in tree.gates_of("seq", "mutex"):
        yield from comment(f"{gate.name}: {gate.kind}")
        if len(gate.children) < 2:
            continue
        if gate.kind == "mutex":
            yield f"never({words.vote(2, gate.children)})."
        else:
            memory.refuse_repair(gate, gate.children[:-1], "a seq")
            yield f"never({' or '.join(words.out_of_order(gate.children))})."


def _levels(tree: Tree, words: Spelling) -> Iterable[str]:
    working = f"level(working, {words.unfailed(tree.top)})."
    if not _is_coherent(tree):
        why = (
            "A failure can undo this top event, so it counts only if it holds at the mission time."
        )
    elif tree.top in brought_down(tree, ()):
        why = "House events alone make this top event hold."
    else:
        return [working]
    return [working, f"% {why}", "level(top_event, true, down)."]


def _is_coherent(tree: Tree) -> bool:
    return not any(gate.kind == "not" for gate in map(tree.gates.get, tree.below(tree.top)) if gate)
