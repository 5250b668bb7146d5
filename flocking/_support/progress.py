"""Showing how far long work has come: a bar, and files that are rewritten as it goes."""

import contextlib
import importlib.util
import itertools
import sys
import time
from collections.abc import Callable, Generator
from typing import Any

from flocking.errors import StorageError

_WRITING_SHARE = 0.02


def notebook_shell() -> Any:
    """IPython's shell if this is the kernel of a notebook, and otherwise None."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return shell if hasattr(shell, "kernel") else None


def progress_bar(total: int, unit: str, shown: bool, initial: int = 0) -> Any:
    """A tqdm bar, which appears only once the work has proved long.

    It goes to standard error. A notebook would paint that red, so it gets a widget, or else plain output.
    """
    in_notebook = shown and notebook_shell() is not None
    as_widget = in_notebook and importlib.util.find_spec("ipywidgets") is not None
    return importlib.import_module("tqdm.notebook" if as_widget else "tqdm").tqdm(
        total=total,
        initial=initial,
        unit=f" {unit}",
        file=sys.stdout if in_notebook else sys.stderr,
        delay=2,
        mininterval=0.2 if in_notebook or sys.stderr.isatty() else 10.0,
        leave=False,
        disable=not shown,
    )


def keep_current(write: Callable[[], None], work: Generator[object, None, None]) -> None:
    """Do `work`. Call `write` at both ends, however it ends, and between its items a small share of the time.

    It is no context manager, since a stop that landed as the block was left would skip the last write.
    """
    due = 0.0
    try:
        with contextlib.closing(work):
            for _ in itertools.chain([None], work):
                if (began := time.monotonic()) >= due:
                    write()
                    due = began + (time.monotonic() - began) / _WRITING_SHARE
        write()
    except BaseException:
        with contextlib.suppress(StorageError):  # the first error is the one to tell
            write()
        raise
