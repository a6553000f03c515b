"""XML as a tree of located elements. No entity is expanded and nothing else is read."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from xml.parsers import expat

from came.core.errors import CameError, Place, Source
from came.core.files import plain_punctuation
from came.formats.trees.tree import shown

_NOT_ASCII = re.compile(r"[^\0-\x7f]")


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    place: Place
    children: list[Element] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def attribute(self, name: str) -> str:
        if not self.attributes.get(name):
            hint = f'add {name}="..."'
            if miswritten := [a for a in self.attributes if a != name and a.lower() == name]:
                hint = f"write {shown(miswritten[0])} in lower case"
            raise CameError(f"<{self.tag}> has no '{name}'", self.place, hint)
        return self.attributes[name]

    def word(self, name: str, default: str | None = None) -> str:
        """An attribute that is a keyword or a number, with any dash in it as a minus sign."""
        if default is not None and name not in self.attributes:
            return default
        return plain_punctuation(self.attribute(name))

    def allow(self, *attributes: str) -> None:
        """Refuse other attributes than those, and text."""
        for name in self.attributes:
            if name not in attributes and not name.startswith(("xmlns", "xsi:")):
                known = f"it takes {', '.join(attributes)}" if attributes else "remove it"
                message = f"the attribute {shown(name)} of <{self.tag}> is not supported"
                raise CameError(message, self.place, known)
        if text := "".join(self.text).strip():
            message = f"<{self.tag}> holds the text {shown(text)}"
            raise CameError(message, self.place, "a description belongs in a <label>")

    def expect(self, fewest: int, most: float) -> None:
        """Refuse another number of children."""
        if not fewest <= len(self.children) <= most:
            wanted = f"at least {fewest}" if len(self.children) < fewest else f"at most {most}"
            wanted = str(fewest) if fewest == most else wanted
            message = f"<{self.tag}> takes {wanted} arguments, and has {len(self.children)}"
            raise CameError(message, self.place, "see the Open-PSA Model Exchange Format")

    def unsupported(self, known: Collection[str]) -> CameError:
        hint = f"here came reads: {', '.join(known)}"
        if self.tag.lower() in known:
            hint = f"write it in lower case: <{self.tag.lower()}>"
        return CameError(f"the element {shown(self.tag)} is not supported here", self.place, hint)


class _Offsets:
    """Turns expat's byte offsets, which only rise, into character offsets."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._bytes = self._characters = 0

    def __call__(self, offset: int) -> int:
        if offset > self._bytes:
            self._characters += len(self._data[self._bytes : offset].decode(errors="ignore"))
            self._bytes = offset
        return self._characters


def _plain_spaces(text: str) -> str:
    return _NOT_ASCII.sub(lambda odd: " " if plain_punctuation(odd[0]) == " " else odd[0], text)


def parse_xml(source: Source) -> Element:
    """The root element. The text is already decoded, so a declared encoding plays no part."""
    # A no-break space is no white space to XML; and nothing may come before the declaration.
    text = _plain_spaces(source.text)
    skipped = len(text) - len(text.lstrip())
    data = text[skipped:].encode(errors="replace")
    parser = expat.ParserCreate("utf-8")
    offsets = _Offsets(data)
    open_elements = [Element("", {}, Place(source, 0, 0))]

    def place(length: int = 1) -> Place:
        start = min(skipped + offsets(parser.CurrentByteIndex), len(text))
        return Place(source, start, start + length)

    def start(tag: str, attributes: dict[str, str]) -> None:
        unpadded = {name: _plain_spaces(value).strip() for name, value in attributes.items()}
        element = Element(tag, unpadded, place(len(tag) + 1))
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def doctype(name: str, system: str | None, public: str | None, declares: bool) -> None:
        if system or public or declares:
            message = "a DOCTYPE with entities or an outside definition is not supported"
            hint = "came expands no entities and reads no other file: remove the DOCTYPE"
            raise CameError(message, place(), hint)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: open_elements.pop()
    parser.CharacterDataHandler = lambda piece: open_elements[-1].text.append(piece)
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        where = place()
        hint = "check that every element is closed and every value is in quotation marks"
        if text[where.start : where.end] in ("“", "”", "‘", "’"):
            hint = "XML needs straight quotation marks, and this one is curly"
        message = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
        raise CameError(message, where, hint) from None
    return open_elements[0].children[0]
