"""A system with every name resolved: what the rule base and the builder work from.

Components, diagrams and the rest are referred to by their index in the description's tuples.
Conditions are one table of nodes in which children come before their parents and equal nodes
are shared, so any walk over them is a loop and never a recursion.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from came.core.errors import Notice, Place
from came.core.expr import Expr
from came.model.measure import LOSS, Measure

Status: TypeAlias = Literal["functional", "failed", "unfailed", "recovering", "mode"]
Relation: TypeAlias = Literal["==", "!=", "<", "<=", ">", ">="]
Condition: TypeAlias = int  # an index into `Description.conditions`


@dataclass(frozen=True, slots=True)
class Group:
    """Fixed members, joined by whatever the listed diagrams and standbys make current."""

    members: tuple[int, ...] = ()
    diagrams: tuple[int, ...] = ()
    standbys: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Constant:
    value: bool


@dataclass(frozen=True, slots=True)
class Not:
    child: Condition


@dataclass(frozen=True, slots=True)
class And:
    children: tuple[Condition, ...]


@dataclass(frozen=True, slots=True)
class Or:
    children: tuple[Condition, ...]


@dataclass(frozen=True, slots=True)
class Vote:
    """At least `number` of the conditions hold. A repeated child counts each time."""

    number: int
    children: tuple[Condition, ...]


@dataclass(frozen=True, slots=True)
class Some:
    """Some member has the status. `mode` names the failure mode where the status is "mode"."""

    status: Status
    group: Group
    mode: str | None = None


@dataclass(frozen=True, slots=True)
class All:
    group: Group


@dataclass(frozen=True, slots=True)
class AtLeast:
    number: int
    group: Group


@dataclass(frozen=True, slots=True)
class Count:
    """How many members have the status. Not a condition: it stands inside `Compare`."""

    status: Status
    group: Group
    mode: str | None = None


@dataclass(frozen=True, slots=True)
class Compare:
    """`left relation right`, whose only symbols are "0", "1", ...: positions in `counts`."""

    left: Expr
    relation: Relation
    right: Expr
    counts: tuple[Count, ...]


@dataclass(frozen=True, slots=True)
class At:
    diagram: int
    state: int


@dataclass(frozen=True, slots=True)
class Path:
    source: Group
    target: Group


@dataclass(frozen=True, slots=True)
class During:
    phase: int


@dataclass(frozen=True, slots=True)
class InEnvironment:
    environment: int


@dataclass(frozen=True, slots=True)
class AtEnd:
    phase: int
    child: Condition


Node: TypeAlias = (
    Constant
    | Not
    | And
    | Or
    | Vote
    | Some
    | All
    | AtLeast
    | Compare
    | At
    | Path
    | During
    | InEnvironment
    | AtEnd
)


def children_of(node: Node) -> tuple[Condition, ...]:
    if isinstance(node, And | Or | Vote):
        return node.children
    return (node.child,) if isinstance(node, Not | AtEnd) else ()


def status_tests_of(node: Node) -> tuple[Some | Count, ...]:
    """The parts of a node that name a status."""
    if isinstance(node, Compare):
        return node.counts
    return (node,) if isinstance(node, Some) else ()


def groups_of(node: Node) -> tuple[Group, ...]:
    if isinstance(node, Some | All | AtLeast):
        return (node.group,)
    if isinstance(node, Compare):
        return tuple(count.group for count in node.counts)
    return (node.source, node.target) if isinstance(node, Path) else ()


@dataclass(frozen=True)
class Mode:
    name: str
    share: Expr
    coverage: Expr | None  # None: the component's own, overrides included
    place: Place


@dataclass(frozen=True)
class Component:
    name: str
    place: Place
    rate: Expr
    coverage: Expr = 1.0
    repair: Expr = 0.0
    dormant: Expr = 0.0
    spare: bool = False
    recovery: int | None = None
    only_in_use: bool = False
    critical: Group | None = None
    transient: bool = False
    failed_at_start: Expr = 0.0
    modes: tuple[Mode, ...] = ()


@dataclass(frozen=True)
class Need:
    """One `needs` fact: each of `members` is functional only while `condition` holds."""

    members: tuple[int, ...]
    condition: Condition
    place: Place


@dataclass(frozen=True)
class Link:
    """One `link` fact."""

    sources: tuple[int, ...]
    targets: tuple[int, ...]
    one_way: bool
    place: Place


@dataclass(frozen=True)
class Switch:
    source: int
    target: int
    condition: Condition
    place: Place


@dataclass(frozen=True)
class Diagram:
    """State 0 is the start. `groups[s]` is what `current` means in state `s`."""

    name: str
    place: Place
    states: tuple[str, ...]
    groups: tuple[tuple[int, ...], ...]
    switches: tuple[Switch, ...]  # in file order


@dataclass(frozen=True)
class Standby:
    name: str
    place: Place
    members: tuple[int, ...]
    active: int


@dataclass(frozen=True)
class Recovery:
    name: str
    place: Place
    mean: Expr = 1e-6
    stddev: Expr = 1e-7
    probability: Expr = 1.0


@dataclass(frozen=True)
class Override:
    group: Group
    when: Condition
    place: Place
    rate: Expr | None = None
    coverage: Expr | None = None
    repair: Expr | None = None


@dataclass(frozen=True)
class Trigger:
    """When `condition` turns true, each unfailed member fails at once with `probability`."""

    condition: Condition
    members: tuple[int, ...]
    place: Place
    probability: Expr = 1.0


@dataclass(frozen=True)
class Named:
    """A named condition: a level, a `loss` fact, a definition or a `never` fact."""

    name: str
    condition: Condition
    place: Place


@dataclass(frozen=True)
class Phase:
    name: str
    duration: Expr
    place: Place


@dataclass(frozen=True)
class Environment:
    name: str
    probability: Expr
    place: Place


@dataclass(frozen=True)
class Accomplishment:
    name: str
    condition: Condition
    worth: Expr
    place: Place


@dataclass(frozen=True, eq=False)
class Description:
    """Every tuple is in file order, and every value is in range for `symbols` as they stand."""

    title: str
    mission_time: Expr  # with phases, the sum of their durations
    # Each definition uses only earlier ones. Settings are already applied, as plain numbers.
    symbols: Mapping[str, Expr]
    components: tuple[Component, ...]
    conditions: tuple[Node, ...]
    levels: tuple[Named, ...]
    measure: Measure = LOSS
    losses: tuple[Named, ...] = ()
    needs: tuple[Need, ...] = ()
    links: tuple[Link, ...] = ()
    diagrams: tuple[Diagram, ...] = ()
    standbys: tuple[Standby, ...] = ()
    recoveries: tuple[Recovery, ...] = ()
    overrides: tuple[Override, ...] = ()
    triggers: tuple[Trigger, ...] = ()
    nevers: tuple[Named, ...] = ()
    phases: tuple[Phase, ...] = ()
    environments: tuple[Environment, ...] = ()
    accomplishments: tuple[Accomplishment, ...] = ()
    definitions: tuple[Named, ...] = ()  # one per name, its alternatives joined
    classes: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    # Symbols whose values were used up in names, ranges or conditions, directly or through
    # other symbols. A new value for one of them needs a new description.
    shaping: frozenset[str] = frozenset()
    warnings: tuple[Notice, ...] = ()
    mission_time_is_default: bool = False  # neither a `mission_time` fact nor phases give it
    symbol_places: Mapping[str, Place] = field(default_factory=dict)
    # The `Constant` nodes that a comparison gave, and which other values would turn.
    compared: frozenset[Condition] = frozenset()

    def possible_members(self, group: Group) -> tuple[int, ...]:
        """Every component that is a member of `group` in some state."""
        members = list(group.members)
        for diagram in group.diagrams:
            for named in self.diagrams[diagram].groups:
                members += named
        for standby in group.standbys:
            members += self.standbys[standby].members
        return tuple(dict.fromkeys(members))

    def has_critical(self, component: int) -> bool:
        """Whether any other is critical to its recovery. It cannot itself fail again meanwhile."""
        group = self.components[component].critical
        return group is not None and group != Group((component,))
