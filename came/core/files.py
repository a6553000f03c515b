"""Reading and writing text files as people really save them."""

from __future__ import annotations

import codecs
import contextlib
import difflib
import os
import re
import stat
import time
from dataclasses import dataclass, field, replace

from came.core.errors import CameError, Place, Source, did_you_mean

SIZE_LIMIT = 10 * 2**20
CODE_PAGE = "cp1252"
STANDARD_INPUT = "-"
_CHOOSE_ANOTHER = "choose a file name in a directory that exists and that you can write to"
_RETRIES, _RETRY_SECONDS = 5, 0.1

# The UTF-32 marks come first: one of them begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NEWLINE = re.compile(r"\r\n?|\n")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UTF8_SEQUENCE = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
_LOOKALIKES = {
    '"': "“”„‟«»″",
    "'": "‘’‚‛′",
    "-": "−–—‐‑‒",
    " ": "\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a"
    "\u200b\u200e\u200f\u2028\u2029\u202f\u205f\u2060\u3000\ufeff\x1a",
}
_PLAIN = {odd: plain for plain, odd_ones in _LOOKALIKES.items() for odd in odd_ones}
_ODD = re.compile(f"[{''.join(_PLAIN)}]")


@dataclass(frozen=True)
class FileSource(Source):
    """A decoded file. Every line of `text` ends in a bare newline, whatever the file had."""

    encoding: str = "utf-8"
    mark: bytes = b""
    raw: bytes = field(default=b"", repr=False)

    def encode(self, text: str) -> bytes:
        """`text` with this file's encoding and line ends; its own text gives its own bytes.

        Text that the file's code page cannot hold is written as UTF-8 with a byte-order mark.
        """
        if text == self.text:
            return self.raw
        original = self.raw[len(self.mark) :].decode(self.encoding, "replace")
        text = _with_line_ends_of(original, text)
        try:
            return self.mark + text.encode(self.encoding)
        except UnicodeEncodeError:
            return codecs.BOM_UTF8 + text.encode("utf-8", "replace")


def read_source(
    path: str | os.PathLike[str], *, limit: int = SIZE_LIMIT, allow_empty: bool = False
) -> FileSource:
    """Read and decode a text file of at most `limit` bytes."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            raw = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise CameError("there is no such file", hint=_neighbour(name), path=name) from None
    except (OSError, ValueError) as error:
        if os.path.isdir(name):
            hint = "name a file in it"
            raise CameError("this is a directory, not a file", hint=hint, path=name) from None
        hint = "check its name and permissions"
        raise CameError(f"cannot read the file: {_reason(error)}", hint=hint, path=name) from None
    if too_large or len(raw) > limit:
        raise oversized(name, limit)
    source = replace(decode(raw, name), origin=os.path.realpath(name))
    if not allow_empty and not source.text.strip():
        raise CameError("the file is empty", hint="`came examples` lists some to copy", path=name)
    return source


def oversized(path: str | None, limit: int = SIZE_LIMIT) -> CameError:
    size = f"{limit / 2**20:g} MB" if limit >= 2**20 else f"{limit} bytes"
    hint = "check that it is the right file"
    return CameError(f"the file is larger than the limit of {size}", hint=hint, path=path)


def decode(raw: bytes, path: str | None = None) -> FileSource:
    """Decode UTF-8, UTF-16 or UTF-32, or failing those the Western Windows code page."""
    mark = next((mark for mark in _MARKS if raw.startswith(mark)), b"")
    body = raw[len(mark) :]
    encoding = _MARKS[mark] if mark else _unmarked_encoding(body)
    try:
        text = body.decode(encoding)
    except UnicodeDecodeError as error:
        text = body.decode(encoding, "replace")
        _refuse_binary(text, path)
        if mark or encoding != "utf-8" or _is_mixed(body):
            at = len(unix_newlines(body[: error.start].decode(encoding)))
            raise CameError(
                f"the file is {encoding.upper()} text, but this character is not",
                Place(Source(unix_newlines(text), path), at, at + 1),
                "type the character again, and save the file as UTF-8",
            ) from None
        encoding = CODE_PAGE
        text = body.decode(encoding, "replace")
    _refuse_binary(text, path)
    return FileSource(unix_newlines(text), path, encoding, mark, raw)


def _unmarked_encoding(raw: bytes) -> str:
    """Mostly-ASCII text in UTF-16 has a zero in every other byte."""
    sample = raw[:4096]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _is_mixed(raw: bytes) -> bool:
    """Whether this is UTF-8 with stray bytes, where one name could be read in two ways."""
    stray = raw.decode("utf-8", "replace").count("\ufffd")
    return len(_UTF8_SEQUENCE.findall(raw)) >= stray


def _refuse_binary(text: str, path: str | None) -> None:
    sample = text[:4096]
    if "\0" in text or len(_CONTROL.findall(sample)) > max(2, len(sample) / 50):
        hint = "save it as plain text, in UTF-8"
        raise CameError("this is a binary file, not text", hint=hint, path=path)


def unix_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def plain_punctuation(text: str, keep: str = "") -> str:
    """`text` with curly quotes, odd spaces and dashes made ASCII, except those in `keep`.

    The length does not change, so an offset in the result is an offset in `text`.
    """
    return _ODD.sub(lambda odd: odd[0] if odd[0] in keep else _PLAIN[odd[0]], text)


def _with_line_ends_of(original: str, text: str) -> str:
    """Unchanged lines keep their own ends; new ones take the commonest."""
    ends = _NEWLINE.findall(original)
    usual = max(("\n", "\r\n", "\r"), key=ends.count)
    lines = _NEWLINE.split(text)
    if len(set(ends)) <= 1:
        return usual.join(lines)
    new_ends = [usual] * (len(lines) - 1) + [""]
    matcher = difflib.SequenceMatcher(None, _NEWLINE.split(original)[:-1], lines[:-1])
    for _, old, old_stop, new, new_stop in matcher.get_opcodes():
        size = min(old_stop - old, new_stop - new)
        new_ends[new : new + size] = ends[old : old + size]
    return "".join(line + end for line, end in zip(lines, new_ends, strict=True))


def refuse_to_replace(path: str | os.PathLike[str], origin: str | None) -> None:
    """Refuse a path that is the input file `origin`, under any of its names."""
    if origin is None:
        return
    try:
        the_input = os.fstat(0) if origin == STANDARD_INPUT else os.stat(origin)
        same = stat.S_ISREG(the_input.st_mode) and os.path.samestat(the_input, os.stat(path))
    except (OSError, ValueError):
        return
    if same:
        message = "cannot write the file: it is the input file"
        raise CameError(message, hint="choose another name", path=os.fspath(path))


def check_output(path: str | os.PathLike[str], origin: str | None) -> None:
    """Refuse, before any long work, a path that could not or should not be written."""
    name = os.fspath(path)
    refuse_to_replace(name, origin)
    exists, folder = os.path.exists(name), os.path.dirname(os.path.realpath(name))
    if os.path.isdir(name) or not os.path.basename(name):
        problem = "that names a directory"
    elif exists and not os.access(name, os.W_OK):
        problem = "it is read-only"
    elif exists and not os.path.isfile(name):
        return
    elif not os.path.isdir(folder):
        problem = "its directory does not exist"
    elif not os.access(folder, os.W_OK | os.X_OK):
        problem = "its directory is read-only"
    else:
        return
    raise CameError(f"cannot write the file: {problem}", hint=_CHOOSE_ANOTHER, path=name)


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write the whole file, or leave the old one as it was. Text is written as UTF-8."""
    name = os.fspath(path)
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        mode = os.stat(name).st_mode if os.path.exists(name) else None
        if mode is None or (stat.S_ISREG(mode) and os.access(name, os.W_OK)):
            _replace(os.path.realpath(name), data, mode)
        else:  # A pipe or device is written in place; a directory or read-only file refuses.
            with open(name, "wb") as file:
                file.write(data)
    except (OSError, ValueError) as error:
        message = f"cannot write the file: {_reason(error)}"
        raise CameError(message, hint=_CHOOSE_ANOTHER, path=name) from None


def _replace(target: str, data: bytes, mode: int | None) -> None:
    temporary = os.path.join(os.path.dirname(target), f".came-{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if mode is not None:
            os.chmod(temporary, stat.S_IMODE(mode))
        _move(temporary, target)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise


def _move(temporary: str, target: str) -> None:
    """Windows refuses while the target is open, which for a virus scanner is only a moment."""
    for _ in range(_RETRIES):
        try:
            os.replace(temporary, target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) is None:
                raise
            time.sleep(_RETRY_SECONDS)
    hint = "close it there, or choose another name"
    raise CameError("cannot write the file: another program has it open", hint=hint, path=target)


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def _neighbour(name: str) -> str:
    directory, base = os.path.split(name)
    try:
        siblings = os.listdir(directory or ".")[:2000]
    except OSError:
        return "its directory does not exist either"
    return did_you_mean(base, siblings) or "check the name and the directory"
