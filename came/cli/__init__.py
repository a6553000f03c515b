"""The `came` command. Its modules import numpy and the rest only once a command runs."""

from __future__ import annotations

import atexit
import gc
import os
from collections.abc import Sequence

from came.cli.output import Status, complain, prepare_streams
from came.cli.progress import start_the_clock
from came.core.errors import CameError
from came.core.process import deep_stack

_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # nearly all that came makes stays in use
_IDLE_SPIN = "20"  # as a power of two of cycles; numpy's threads would spin for 0.1 s on loading


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and give its exit status."""
    try:
        start_the_clock()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", _IDLE_SPIN)
        atexit.register(gc.freeze)  # else Python takes seconds to pick a large model apart
        prepare_streams()
        from came.cli.app import run

        with deep_stack():
            return run(arguments)
    except SystemExit as ending:
        return int(ending.code or 0)
    except KeyboardInterrupt:
        complain("interrupted")
        return Status.INTERRUPTED
    except Exception as error:
        if os.environ.get("CAME_TRACEBACK") and not isinstance(error, CameError):
            raise
        complain(str(_explained(error)))
        return Status.BAD_INPUT


def _explained(error: Exception) -> CameError:
    if isinstance(error, CameError):
        return error
    if isinstance(error, MemoryError):
        hint = "give a lower --max-memory to get the bounds reached, or a wider --tolerance"
        return CameError("the machine ran out of memory", hint=hint)
    if isinstance(error, OSError):
        return CameError((error.strerror or str(error)).lower(), path=error.filename)
    return CameError(
        f"internal fault: {type(error).__name__}: {error}",
        hint="please report it, with the file and what CAME_TRACEBACK=1 prints",
    )
