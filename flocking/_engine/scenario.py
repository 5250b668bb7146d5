"""Scenario files: the options of `Simulation`, and of its run, in TOML."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from flocking._engine.experiment import SHARED
from flocking._engine.registry import class_of
from flocking._model.parameters import parameters_of
from flocking._model.preset import find_preset, with_preset
from flocking._model.rule import STARTS
from flocking._support.checks import as_choice
from flocking._support.files import as_path
from flocking.errors import InputError

RUN_KEYS = ("seed", "steps", "warmup", "every", "observe", "save_every", "store")
_SPACES = {"box", "open", "arena"}
_SHAPES = ("circle:", "sphere:", "box:", "channel:")


class Scenario(NamedTuple):
    options: dict[str, Any]
    """Those of `Simulation`, with `rule` or `species`. Files are named from the present folder."""
    run: dict[str, Any]
    """Any of `RUN_KEYS`."""


def read_scenario(path: Any) -> Scenario:
    """Names of files in it count from the scenario's own folder."""
    import tomllib

    file = as_path(path, "scenario")
    try:
        data = file.read_bytes()
        table = tomllib.loads(
            data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except OSError as error:
        raise InputError(f"cannot read the scenario {file}: {error.strerror}") from None
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"the scenario {file} is not valid TOML in UTF-8: {error}") from None
    run = {key: table.pop(key) for key in RUN_KEYS if key in table}
    if not table.keys() & {"rule", "species"}:
        raise InputError(f"the scenario {file} needs a rule, or a table such as [species.starling]")
    return Scenario(_rooted(table, file.parent, ""), run)


def with_scenario(rule: Any, options: Mapping[str, Any]) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    """The rule, the options and any settings of the run, from the `scenario` and the `preset` that they name.

    What the caller gave overrides both. With a rule, `scenario` could only be that rule's own parameter.
    """
    merged, run = dict(options), dict[str, Any]()
    if rule is None and options.get("scenario") is not None:
        table, run = read_scenario(merged.pop("scenario"))
        merged = overridden(table, {key: value for key, value in merged.items() if value is not None})
        rule = merged.pop("rule", None)
    if rule is None or merged.get("preset") is None or "preset" in parameters_of(kind := class_of(rule)):
        return rule, merged, run
    preset = find_preset(kind, merged["preset"])
    run = ({"steps": preset.steps} if preset.steps else {}) | run
    if "species" not in preset.options or "species" in parameters_of(kind) or merged.get("species"):
        return rule, merged, run
    own = with_preset(preset, {key: value for key, value in merged.items() if key != "preset"})
    shared = {key: own.pop(key) for key in SHARED if key in own and key not in parameters_of(kind)}
    cast = own.pop("species")
    species = {name: x if "rule" in x else {"rule": rule, **x, **own} for name, x in cast.items()}
    return None, shared | {"species": species}, run


def overridden(options: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """As `with_values`, where one kind of space also takes the place of another."""
    dropped = _SPACES if values.keys() & _SPACES else ()
    return with_values({key: value for key, value in options.items() if key not in dropped}, values)


def with_values(options: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """`options` with these values. A name such as `hawk.speed` or `hawk.cues.0.weight` reaches inside."""
    changed = dict(options)
    for name, value in values.items():
        species = options.get("species") if isinstance(options.get("species"), Mapping) else None
        owners = [key for key in species or () if name.startswith(f"{key}.")]
        owner = max(owners, key=len, default=None)
        path = name.split(".") if owner is None else ["species", owner, *name[len(owner) + 1 :].split(".")]
        if species and len(path) > 1 and path[0] not in options:
            as_choice(path[0], "species", species)
        changed = _replaced(changed, path, value, name)
    return changed


def _replaced(holder: Any, path: list[str], value: Any, name: str) -> Any:
    if not path:
        return value
    key: Any = path[0]
    if isinstance(holder, list | tuple):
        holder, key = list(holder), int(as_choice(key, f"entry in {name}", map(str, range(len(holder)))))
    elif isinstance(holder, Mapping):
        holder = dict(holder)
        key = as_choice(key, f"part of {name}", holder) if len(path) > 1 else key
    else:
        raise InputError(f"{name} reaches into {holder!r}, which is no list or table")
    holder[key] = _replaced(holder[key] if len(path) > 1 else None, path[1:], value, name)
    return holder


def _rooted(value: Any, folder: Path, key: str) -> Any:
    if isinstance(value, dict):
        return {name: _rooted(item, folder, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_rooted(item, folder, key) for item in value]
    if not isinstance(value, str):
        return value
    names_file = {
        "rule": ".py" in value,
        "function": True,
        "start": value not in STARTS,
        "arena": not value.startswith(_SHAPES),
        "obstacles": not value.startswith(_SHAPES),
    }
    return str(folder / as_path(value, key)) if names_file.get(key) else value
