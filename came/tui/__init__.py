"""The windows: describe, build and evaluate a system in the terminal."""

from __future__ import annotations

import signal
import sys
from contextlib import suppress

from came.core.process import deep_stack


def run(path: str | None) -> None:
    """Open a file or an example. With no path, or one that does not exist, start a new system."""
    from came.tui.app import CameApp
    from came.tui.workspace import Workspace

    app = CameApp(Workspace.open(path))
    # Drawing gives up the interpreter's lock often, and must soon get it back from a build.
    sys.setswitchinterval(0.0005)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    try:
        with deep_stack():
            app.run()
    finally:
        if not app.left_on_purpose and app.session.file.modified:
            rescued = app.session.file.rescue()
            with suppress(OSError):  # the terminal may be gone
                print(f"The unsaved edits are in {rescued}", file=sys.stderr)
    if app.return_code:
        raise SystemExit(app.return_code)
