"""Which kinds of fact, option and condition a system uses, named by the description's fields.

`LANGUAGE` is read from the description's classes, so a new field is wanted at once: the random
comparison fails until its systems use it.
"""

from dataclasses import MISSING, fields
from typing import get_args

from came.system import description as d

FACTS = (d.Description, d.Component, d.Mode, d.Override, d.Trigger, d.Recovery, d.Accomplishment)
WITHOUT_MEANING = {"Description.shaping", "Description.warnings", "Description.compared"}


def _options(kind):
    """The fields that a file may leave out, each with its value then."""
    for each in fields(kind):
        if each.default is not MISSING:
            yield each.name, each.default
        elif each.default_factory is not MISSING:
            yield each.name, each.default_factory()


LANGUAGE = {
    *(f"{kind.__name__}.{name}" for kind in FACTS for name, _ in _options(kind)),
    *(kind.__name__ for kind in get_args(d.Node)),
    *(f"{kind} {status}" for kind in ("Some", "Count") for status in get_args(d.Status)),
    *(f"Compare {relation}" for relation in get_args(d.Relation)),
    *("Link.one_way", "Mode.coverage"),
} - WITHOUT_MEANING


def language_of(system):
    modes = [mode for component in system.components for mode in component.modes]
    facts = [system, *system.components, *modes, *system.overrides, *system.triggers]
    facts += [*system.recoveries, *system.accomplishments]
    used = {
        f"{type(fact).__name__}.{name}"
        for fact in facts
        for name, default in _options(fact)
        if getattr(fact, name) != default
    }
    used.update("Link.one_way" for link in system.links if link.one_way)
    used.update("Mode.coverage" for mode in modes if mode.coverage is not None)
    for node in system.conditions:
        used.add(type(node).__name__)
        if isinstance(node, d.Some):
            used.add(f"Some {node.status}")
        if isinstance(node, d.Compare):
            used.add(f"Compare {node.relation}")
            used.update(f"Count {count.status}" for count in node.counts)
    return used & LANGUAGE
