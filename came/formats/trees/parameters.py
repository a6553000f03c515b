"""The symbols that `param` declares, which have no value until a setting gives one."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

from came.core.errors import CameError, Place
from came.core.wording import plural
from came.formats.trees.formulas import Value
from came.formats.trees.tree import listed
from came.language.syntax.parser import normal_name

# The definition of such a symbol in a system file. It names nothing, so that a copy of the text
# cannot be solved until someone puts a number in its place.
NO_VALUE = '"put a value here"'
_UNDEFINED = re.compile(rf"^(symbol\(\S+,\s+){NO_VALUE}", re.MULTILINE)


@dataclass(frozen=True)
class Parameters:
    places: Mapping[str, Place]
    values: Sequence[Value]  # those that use a parameter

    def check(self, settings: Mapping[str, float]) -> None:
        """Refuse settings that leave a parameter out, or put an attribute out of its range."""
        given = {normal_name(str(name)): value for name, value in settings.items()}
        if missing := [name for name in self.places if name not in given]:
            raise CameError(
                f"no value is given for the {plural(len(missing), 'param')} {listed(missing)}",
                self.places[missing[0]],
                "add " + " ".join(f"--set {name}=VALUE" for name in missing[:10]),
            )
        if all(isinstance(value, Real) and math.isfinite(value) for value in given.values()):
            for value in self.values:
                value.check(given)

    @staticmethod
    def readable(text: str) -> str:
        """The translation with definitions that can be read, and that settings then replace."""
        return _UNDEFINED.sub(r"\g<1>0", text)
