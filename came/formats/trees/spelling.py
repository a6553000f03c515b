"""How a tree's names and simple conditions are spelled in a system file."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from came.core.errors import printable
from came.core.expr import Apply, Expr, to_text
from came.core.wording import Compound
from came.formats.trees.tree import Tree
from came.language.syntax.terms import is_word, quoted
from came.language.syntax.vocabulary import TESTS


def name_text(name: str) -> str:
    return name if name.isascii() and is_word(name) and name not in TESTS else quoted(name)


def product_text(*factors: Expr) -> str:
    if 0 in factors:
        return "0"
    texts = ((to_text(factor, name_text), isinstance(factor, Apply)) for factor in factors)
    return " * ".join(f"({text})" if compound else text for text, compound in texts)


def comment(text: str) -> list[str]:
    return [f"% {printable(' '.join(text.split()))}"] if text.strip() else []


class Spelling:
    def __init__(self, tree: Tree) -> None:
        self._tree = tree

    def term(self, word: str, name: str) -> str:
        """A name of our own making, `word(name)`, which is none of the tree's."""
        while Compound(word, [name]) in self._tree:
            word += "_"
        return f"{word}({name_text(name)})"

    def components(self, event: str) -> list[str]:
        """One for each of the event's phases. The last is the event itself."""
        earlier = range(1, self._tree.events[event].phases)
        return [*(self.term(f"phase{number}", event) for number in earlier), name_text(event)]

    def failed(self, name: str) -> str:
        return f"failed({name_text(name)})" if name in self._tree.events else name_text(name)

    def unfailed(self, name: str) -> str:
        return f"not {self.failed(name)}"

    def vote(self, number: int, names: Sequence[str]) -> str:
        return f"vote({number}, [{', '.join(map(self.failed, names))}])"

    def out_of_order(self, names: Sequence[str]) -> list[str]:
        """For each but the first: it has failed, and its left neighbour has not."""
        return [
            f"{self.failed(right)} and {self.unfailed(left)}" for left, right in pairwise(names)
        ]
