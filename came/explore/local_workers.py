"""Runs a Dask cluster for as long as standard input stays open, so it never outlives came.

Its arguments are the number of workers, and the file to write the scheduler's address to.
"""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from typing import Any

import psutil

from came.core.files import write_atomically

_LOOPBACK = "127.0.0.1"


def _end_with_input() -> None:
    os.read(0, 1)
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()
    os._exit(0)


def _serve(count: int, address_file: str) -> None:
    watcher = threading.Thread(target=_end_with_input, daemon=True)
    watcher.start()
    import distributed

    make: Any = distributed.LocalCluster
    cluster = make(
        n_workers=count,
        threads_per_worker=1,
        memory_limit=0,
        host=_LOOPBACK,
        dashboard_address=f"{_LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=os.path.dirname(address_file),
    )
    write_atomically(address_file, cluster.scheduler_address)
    watcher.join()


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2])
