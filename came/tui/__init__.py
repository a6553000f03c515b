"""The windows: describe, build and evaluate a system in the terminal."""

from __future__ import annotations


def run(path: str | None) -> None:
    """Open a file or an example. With no path, or one that does not exist, start a new system."""
    from came.tui.app import CameApp
    from came.tui.workspace import Workspace

    app = CameApp(Workspace.open(path))
    try:
        app.run()
    finally:
        if not app.left_on_purpose and app.session.file.modified:
            print(f"The unsaved edits are in {app.session.file.rescue()}")
    if app.return_code:
        raise SystemExit(app.return_code)
