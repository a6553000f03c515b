"""What each shortcut understands. It stands aside for a system that uses any other form.

A shortcut reads a description by itself, and not through the events that the builder follows.
It *understands* a form if its argument covers it, or if its own rules make it stand aside
wherever that form would break the argument. A form that is not listed is understood by none, so
a new fact or option costs speed, and never changes an answer, until someone has thought it through.
"""

from __future__ import annotations

from enum import Enum

from came.system.description import Description
from came.system.forms import forms_used


class Shortcut(Enum):
    SPLIT = "split"  # independent parts, and the decision diagram above them
    SYMMETRY = "symmetry"
    OUTWARD_MERGING = "outward merging"
    UNSTORED_LEVEL = "unstored level"
    CUT_OFF_RATE = "cut-off rate"  # no state fails faster than the sum of the highest rates
    JOINED_PHASES = "joined phases"
    MOOT = "moot"  # merging states, and worlds, that differ only in what cannot matter
    DELAYS = "delays"  # one decision diagram for a system that is static but for its recoveries
    RENEWAL = "renewal"  # the relevant states of a repairable part, and a bound on the rest


# Spelled out, so that a new shortcut does not inherit them.
_EACH = frozenset(
    {
        Shortcut.SPLIT,
        Shortcut.SYMMETRY,
        Shortcut.OUTWARD_MERGING,
        Shortcut.UNSTORED_LEVEL,
        Shortcut.CUT_OFF_RATE,
        Shortcut.JOINED_PHASES,
        Shortcut.MOOT,
    }
)
_ALSO_DELAYS, _ALSO_RENEWAL = _EACH | {Shortcut.DELAYS}, _EACH | {Shortcut.RENEWAL}
_ALL = _ALSO_DELAYS | _ALSO_RENEWAL


def _fields(
    kind: str, fields: str, shortcuts: frozenset[Shortcut]
) -> dict[str, frozenset[Shortcut]]:
    return dict.fromkeys((f"{kind}.{field}" for field in fields.split()), shortcuts)


def _forms(
    kind: str, fields: str, shortcuts: frozenset[Shortcut]
) -> dict[str, frozenset[Shortcut]]:
    return {kind: shortcuts, **_fields(kind, fields, shortcuts)}


# Every form, with the shortcuts that understand it. A test fails while one is missing.
UNDERSTOOD_BY: dict[str, frozenset[Shortcut]] = {
    **_forms("Description", "title mission_time symbols components conditions levels", _ALL),
    **_fields("Description", "needs links standbys definitions classes shaping warnings", _ALL),
    **_fields("Description", "mission_time_is_default symbol_places compared", _ALL),
    **_fields("Description", "measure losses diagrams triggers nevers phases", _EACH),
    **_fields("Description", "environments accomplishments", _EACH),
    **_fields("Description", "recoveries", _ALSO_DELAYS),
    **_fields("Description", "overrides", _ALSO_RENEWAL),
    **_forms("Measure", "levels", _EACH),
    **_forms("CountedLevel", "number name place", _EACH),
    # Facts.
    **_forms("Component", "name place rate dormant", _ALL),
    **_fields("Component", "coverage recovery critical failed_at_start", _ALSO_DELAYS),
    **_fields("Component", "repair spare", _ALSO_RENEWAL),
    **_fields("Component", "only_in_use transient modes", _EACH),
    **_forms("Mode", "name share coverage place", _EACH),
    **_forms("Need", "members condition place", _ALL),
    **_forms("Link", "sources targets one_way place", _ALL),
    **_forms("Diagram", "name place states groups switches", _EACH),
    **_forms("Switch", "source target condition place", _EACH),
    **_forms("Standby", "name place members active", _ALL),
    **_forms("Recovery", "name place mean stddev probability", _ALSO_DELAYS),
    **_forms("Override", "group when place rate repair", _ALSO_RENEWAL),
    **_fields("Override", "coverage", _EACH),
    **_forms("Trigger", "condition members place probability", _EACH),
    **_forms("Named", "name condition place", _ALL),
    **_forms("Phase", "name duration place", _EACH),
    **_forms("Environment", "name probability place", _EACH),
    **_forms("Accomplishment", "name condition worth place", _EACH),
    # Conditions.
    **_forms("Group", "members standbys", _ALL),
    **_fields("Group", "diagrams", _EACH),
    **_forms("status", "functional failed unfailed", _ALL),
    **_fields("status", "recovering mode", _EACH),
    **_forms("Constant", "value", _ALL),
    **_forms("Not", "child", _ALL),
    **_forms("And", "children", _ALL),
    **_forms("Or", "children", _ALL),
    **_forms("Vote", "number children", _ALL),
    **_forms("Some", "status group", _ALL),
    **_fields("Some", "mode", _EACH),
    **_forms("All", "group", _ALL),
    **_forms("AtLeast", "number group", _ALL),
    **_forms("Count", "status group", _ALL),
    **_fields("Count", "mode", _EACH),
    **_forms("Compare", "left relation right counts", _ALL),
    **_forms("At", "diagram state", _EACH),
    **_forms("Path", "source target", _ALL),
    **_forms("InEnvironment", "environment", _EACH),
    # These two tell phases apart.
    **_forms("During", "phase", _EACH - {Shortcut.JOINED_PHASES}),
    **_forms("AtEnd", "phase child", _EACH - {Shortcut.JOINED_PHASES}),
}


def not_understood(shortcut: Shortcut, description: Description) -> list[str]:
    """The forms that the system uses and the shortcut does not understand."""
    used = forms_used(description)
    return sorted(form for form in used if shortcut not in UNDERSTOOD_BY.get(form, ()))


def understands(shortcut: Shortcut, description: Description) -> bool:
    return not not_understood(shortcut, description)
