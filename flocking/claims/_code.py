"""What a trial's `measure` is made of, to tell whether a stored result still comes from it."""

import ast
import functools
import inspect
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType
from typing import Any

from flocking.study._recipe import digest


@functools.lru_cache(maxsize=256)
def body_of(function: Callable[..., Any]) -> list[str]:
    """The function's statements without comments or layout, and the values that it was made with."""
    bound = [*(function.__defaults__ or ()), *(cell.cell_contents for cell in function.__closure__ or ())]
    held = [getattr(value, "__qualname__", None) or repr(value) for value in bound]
    try:
        node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    except (OSError, SyntaxError):
        node = None
    if isinstance(node, ast.FunctionDef):
        return [*map(ast.unparse, node.body[ast.get_docstring(node) is not None :]), *held]
    code = function.__code__
    constants = [repr(value) for value in code.co_consts if not inspect.iscode(value)]
    return [code.co_code.hex(), *code.co_names, *constants, *held]


@functools.lru_cache(maxsize=256)
def helpers_of(measure: Callable[..., Any]) -> str:
    """A digest of the functions and constants that `measure` names, at any remove, within its own folder."""
    folder = Path(measure.__code__.co_filename).parent
    found: set[str] = set()
    reached = [measure]
    for function in reached:
        for name, value in _named_by(function, folder):
            if _is_constant(value):
                found.add(repr((name, value)))
            elif (
                callable(value)
                and inspect.isfunction(helper := inspect.unwrap(value))
                and helper not in reached
                and Path(helper.__code__.co_filename).parent == folder
            ):
                reached.append(helper)
    return digest([sorted(found), sorted([x.__name__, *body_of(x)] for x in reached[1:])])


def _named_by(function: Callable[..., Any], folder: Path) -> Iterator[tuple[str, Any]]:
    """Its globals, and what it may take from the modules in `folder` that are among them."""
    names, scopes = set(_names_in(function.__code__)), [function.__globals__]
    for value in map(function.__globals__.get, names):
        if inspect.ismodule(value) and (file := vars(value).get("__file__")) and Path(file).parent == folder:
            scopes.append(vars(value))
    return ((name, scope[name]) for scope in scopes for name in names & scope.keys())


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names_in(inner)


def _is_constant(value: object) -> bool:
    return all(map(_is_constant, value)) if isinstance(value, tuple) else isinstance(value, int | float | str)
