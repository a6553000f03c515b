"""What goes wrong while a file is read. Reading goes on, so that an editor can show it all."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from came.core.errors import CameError, Notice, Source, ValueNotice
from came.core.wording import counted
from came.language.syntax import limits
from came.language.syntax.slips import Slip
from came.language.syntax.terms import Term, TermError

_MOST_OF_A_KIND = 10
_QUOTED = re.compile("'[^']*'")


@dataclass
class UnknownNameError(Exception):
    """A name of some kind was not found among `known`. `Names.errors` words the error."""

    kind: str
    name: str
    term: Term
    known: Iterable[str]


class EarlierError(Exception):
    """This rests on something whose error is already noted."""


FAULTS = (TermError, UnknownNameError, EarlierError)


class Problems:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.errors: dict[int, CameError] = {}  # by offset: a clause errs once, not once a fact
        self.unknown: dict[int, UnknownNameError] = {}
        self.warnings: list[Notice] = []
        self.slips: list[Slip] = []
        self.basic: set[int] = set()  # the offsets of the errors in declarations
        self._warned: set[tuple[int, int]] = set()
        self.complete = True  # false once any fact has been left out

    def note(self, fault: Exception) -> None:
        self.complete = False
        if isinstance(fault, TermError):
            place = fault.term.place(self.source)
            self.errors.setdefault(place.start, CameError(fault.message, place, fault.hint))
        elif isinstance(fault, UnknownNameError):
            self.unknown.setdefault(fault.term.start, fault)
        if len(self.errors) + len(self.unknown) > limits.ERRORS:
            message = f"reading stopped after {limits.ERRORS} errors"
            raise limits.LimitError(message, hint="mend those first", path=self.source.path)

    def warn(self, message: str, term: Term, hint: str, kind: type[Notice] = Notice) -> None:
        """A term gets one warning, however many facts are made from it."""
        if (term.start, term.end) not in self._warned:
            self._warned.add((term.start, term.end))
            self.warnings.append(kind(message, term.place(self.source), hint))

    def doubt_value(self, message: str, term: Term, hint: str) -> None:
        self.warn(message, term, hint, ValueNotice)

    def suspect(self, slip: Slip) -> None:
        self.slips.append(slip)
        self.warnings.append(slip.notice)

    def end_declarations(self) -> None:
        """The errors so far are in what names things, and later ones may follow from them."""
        self.basic = {*self.errors, *self.unknown}

    def lacks(self, message: str, term: Term, hint: str) -> Exception:
        """The error of something missing, unless a faulty declaration may have held it."""
        return EarlierError() if self.basic else TermError(message, term, hint)

    def warnings_in_order(self) -> tuple[Notice, ...]:
        """Of many of one kind, the last that is given stands for the rest."""
        by_kind: dict[str, list[Notice]] = {}
        for notice in sorted(dict.fromkeys(self.warnings), key=_start):
            by_kind.setdefault(_QUOTED.sub("", notice.kind), []).append(notice)
        kept: list[Notice] = []
        for notices in by_kind.values():
            kept += notices[:_MOST_OF_A_KIND]
            if (more := len(notices) - _MOST_OF_A_KIND) > 0:
                likewise = f"{kept[-1].message} (likewise in {counted(more, 'later place')})"
                kept[-1] = replace(kept[-1], message=likewise)
        return tuple(sorted(kept, key=_start))

    def over_limit(self, message: str, term: Term, hint: str) -> limits.LimitError:
        return limits.LimitError(message, term.place(self.source), hint)

    def line(self, term: Term) -> int:
        return self.source.locate(term.start)[0]

    def twice(self, what: str, term: Term, first: Term) -> TermError:
        if term.start == first.start:
            hint = "this clause makes it more than once: put every variable of the body in the name"
        else:
            hint = f"it is first declared on line {self.line(first)}; rename or remove one"
            if self.source.path is None:
                hint += ". If a notebook cell ran again, make the came.System anew in that cell"
        return TermError(f"{what} is declared twice", term, hint)


def _start(notice: Notice) -> int:
    return notice.place.start if notice.place else 0
