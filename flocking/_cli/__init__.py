"""The command line: parse, call the library, print. Each command is a module with `main(argv) -> int`."""

import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from flocking._engine.registry import RULES, entries_in
from flocking._support.checks import as_choice
from flocking._support.failure import describe_failure, place_of
from flocking._support.wording import printable
from flocking.errors import FlockingError, InputError

COMMANDS = {
    "rules": "list the installed rules",
    "resume": "continue or extend a stored run",
    "export": "write a stored run or cleaned tracks as XYZ, CSV or NPZ",
    "sweep": "run a grid of parameters, on all cores or a cluster",
    "analyse": "measure a run, a sweep or real tracks",
    "plot": "draw a run, a sweep or real tracks",
    "animate": "make a GIF or MP4 of a run or real tracks",
    "fit": "tune a rule's parameters to a target",
    "compare": "rank rules by how well they foretell real tracks",
    "reproduce": "check the papers' claims and write a report",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and turn a user's mistake into one message and exit status 2."""
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # help holds Greek letters
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = _dispatch(words)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MemoryError:
        return _fail("out of memory; try fewer birds")
    except KeyboardInterrupt:
        print("flocking: interrupted", file=sys.stderr)
        return 130
    except Exception as error:
        if place_of(error):
            return _fail(describe_failure(error))
        if not isinstance(error, FlockingError | OSError):
            raise
        return _fail(str(error))
    return status


def _dispatch(words: list[str]) -> int:
    command = "run"
    if words[:1] == ["run"]:
        words.pop(0)
    elif words and not words[0].startswith("-"):
        if words[0] not in COMMANDS and words[0] in entries_in(RULES):
            raise InputError(f"{words[0]} is a rule, not a command; run it with --rule {words[0]}")
        command = as_choice(words.pop(0), "command", COMMANDS)
    status: int = importlib.import_module(f"{__name__}.{command}").main(words)
    return status


def _lines(message: object) -> str:
    """A message may quote a rule or a file from someone else."""
    return "\n".join(map(printable, str(message).split("\n")))


def _fail(message: str) -> int:
    print(f"flocking: error: {_lines(message)}", file=sys.stderr)
    return 2


def _show_warning(message: Warning | str, *_where: object, **_more: object) -> None:
    print(f"flocking: warning: {_lines(message)}", file=sys.stderr)
