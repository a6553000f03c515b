"""Systems: the `.came` language, scripting it from Python, and editing its text."""

from came.system.parser import normal_name
from came.system.system import System

__all__ = ["System", "normal_name"]
