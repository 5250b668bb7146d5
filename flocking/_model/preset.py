"""Named settings of a rule, each of which shows one state that the rule is known for."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from flocking._support.checks import as_choice, as_count

_SIZE = ("n", "box", "density")


class Preset:
    """Settings under which a rule shows one of its states. A rule lists them by name in `presets`.

    Parameters
    ----------
    shows : str
        What there is to see, in a few words.
    steps : int, optional
        How many steps that takes. The command line runs as many, unless it is told otherwise.
    **options
        Any of the rule's parameters and of the options of `Simulation`, such as `box` or `start`. A rule that
        needs company gives `species`, in which the entry without a `rule` stands for the rule itself.

    Examples
    --------
    >>> Preset("travelling bands", steps=20_000, box=(256, 32), noise=0.45).options["noise"]
    0.45
    """

    __slots__ = ("options", "shows", "steps")

    def __init__(self, shows: str, /, *, steps: int | None = None, **options: Any) -> None:
        self.shows, self.options = shows, MappingProxyType(options)
        self.steps = None if steps is None else as_count(steps, "a preset's steps", low=1)

    def __reduce__(self) -> tuple[Any, ...]:
        return _remade, (self.shows, self.steps, dict(self.options))


def _remade(shows: str, steps: int | None, options: dict[str, Any]) -> Preset:
    return Preset(shows, steps=steps, **options)


def presets_of(rule: type) -> dict[str, Preset]:
    """A rule from before there were presets may use the name `presets` for something else."""
    listed = getattr(rule, "presets", None)
    return {k: v for k, v in listed.items() if isinstance(v, Preset)} if isinstance(listed, Mapping) else {}


def find_preset(rule: type, name: object) -> Preset:
    known = presets_of(rule)
    return known[as_choice(name, f"preset of {rule.__name__}", known)]


def with_preset(preset: Preset, options: Mapping[str, Any]) -> dict[str, Any]:
    """`options`, and those of the preset that they neither replace nor contradict."""
    given = {key: value for key, value in options.items() if value is not None}
    kept = dict(preset.options)
    dropped = set()
    if given.keys() & {"box", "open", "arena"}:
        dropped |= {"box", "open", "arena"}
    if "dim" in given and not isinstance(kept.get("box", 1), int | float):
        dropped.add("box")
    if "positions" in given:
        dropped |= {"n", "density", "start"}
    for name in _SIZE:  # any two fix the third
        if {*_SIZE} <= (kept.keys() - dropped) | given.keys() | ({"box"} if "arena" in given else set()):
            dropped.add(name)
    if "box" in dropped & kept.keys() and not given.keys() & {"box", "open", "arena"}:
        kept["open"] = False
    return {key: value for key, value in kept.items() if key not in dropped} | given
