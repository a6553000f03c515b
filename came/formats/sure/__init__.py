"""NASA's SURE language: reading its files, and writing listings in it."""

from came.formats.sure.file import read_sure
from came.formats.sure.parser import MAX_BYTES
from came.formats.sure.phases import phase_listings
from came.formats.sure.rewriter import write_file
from came.formats.sure.writer import write_sure

__all__ = ["MAX_BYTES", "phase_listings", "read_sure", "write_file", "write_sure"]
