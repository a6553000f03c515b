"""Systems: the `.came` language, scripting it from Python, and editing its text."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["System", "normal_name"]

if TYPE_CHECKING:
    from came.system.parser import normal_name
    from came.system.system import System
else:
    # `import came` passes through here, and must not pay for the reader.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'came.system' has no attribute '{name}'")
        home = "came.system.system" if name == "System" else "came.system.parser"
        return getattr(import_module(home), name)
