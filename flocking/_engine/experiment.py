"""From a caller's options to a checked plan of species in one space, and back."""

import contextlib
import dataclasses
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from flocking._engine.registry import class_of, name_of
from flocking._engine.terms import as_cues, as_flow, plain, spelled
from flocking._model.parameters import parameters_of
from flocking._model.per_bird import is_many
from flocking._model.preset import find_preset, with_preset
from flocking._model.rule import STARTS, Rule
from flocking._model.settings import OPTIONS, Settings, default_count, settle
from flocking._model.species import Species
from flocking._support.checks import Floats, as_choice, as_count, as_points
from flocking._support.files import as_path
from flocking.errors import InputError
from flocking.space._space import Space, walled

_WALLS = ("arena", "obstacles", "wall")
SHARED = ("dim", "box", "open", "dt", *_WALLS)
"""What all species have in common."""
_INHERITED = ("speed", "streaming", "start", "flow")
_OWN = ("n", "density", "positions", "velocities", "cues", "preset", *_INHERITED)

AnyRule = str | Rule | type[Rule]


class Member(NamedTuple):
    """One species, and how it starts."""

    species: Species
    settings: Settings
    start: object
    positions: Floats | None
    velocities: Floats | None


class Experiment(NamedTuple):
    members: tuple[Member, ...]
    space: Space
    dt: float
    is_box_chosen: bool

    @property
    def rules(self) -> dict[str, Rule]:
        return {each.species.name: each.species.rule for each in self.members}

    @property
    def parameters(self) -> dict[str, Any]:
        return describe([(each.species, each.settings.n) for each in self.members], self.space, self.dt)


class _Request(NamedTuple):
    """One species as it was asked for."""

    name: str
    label: str
    rule: Rule
    arrays: dict[str, Any]
    options: dict[str, Any]
    positions: Floats | None
    velocities: Floats | None

    @property
    def size(self) -> int:
        if self.positions is not None:
            return len(self.positions)
        defaults = self.rule.defaults
        return as_count(self.options.get("n", default_count(defaults, defaults.dim)), "n", low=1)


def plan_experiment(rule: AnyRule | None, options: Mapping[str, Any]) -> Experiment:
    """`options` are those of `Simulation`, but for `seed` and `threads`. No flock is made."""
    requests, shared = _one_species(rule, options) if rule is not None else _many_species(options)
    space, settled = _space(requests, shared)
    dt = shared.get("dt", min(each.rule.defaults.dt for each in requests))
    members = []
    for each in requests:
        with about(each.name):
            settings = settled or settle(
                each.rule, each.label, each.options | {"dt": dt}, each.positions, space
            )
            species = make_species(each.name, each.label, each.rule, each.options | vars(settings), space.dim)
            species = species.changed(each.arrays, settings.n)
        start = each.options.get("start", each.rule.defaults.start)
        members.append(Member(species, settings, start, each.positions, each.velocities))
    total = sum(each.settings.n for each in members)
    if rule is None and options.get("n") not in (None, total):
        raise InputError(f"n is {options['n']}, but the species have {total} birds; give each its own n")
    is_box_chosen = "box" in shared or "arena" in shared or any("density" in x.options for x in requests)
    return Experiment(tuple(members), space, members[0].settings.dt, is_box_chosen)


def make_species(name: str, label: str, rule: Rule, options: Mapping[str, Any], dim: int) -> Species:
    return Species(
        name=name,
        label=label,
        base=rule,
        speed=(options["speed"]),
        streaming=options["streaming"],
        density=options["density"],
        cues=as_cues(options.get("cues")),
        flow=as_flow(options.get("flow"), dim),
    )


def describe(groups: Sequence[tuple[Species, int]], space: Space, dt: float) -> dict[str, Any]:
    """The options that give these species, with so many birds each. Those that go unused are left out."""
    each = {}
    for species, n in groups:
        own = {name: getattr(species.base, name) for name in parameters_of(type(species.base))}
        density = n / space.volume if space.volume < math.inf else species.density
        values = {"n": n, "density": density, "speed": species.speed, "streaming": species.streaming} | own
        values |= {"cues": [spelled(cue) for cue in species.cues]} if species.cues else {}
        values |= {"flow": spelled(species.flow)} if species.flow is not None else {}
        each[species.name] = values | plain(species.traits)
    common = space.parameters | {"dt": dt}
    if "" in each:
        return {**dict.fromkeys(OPTIONS), **common, **each[""]}
    table = {species.name: {"rule": species.label} | each[species.name] for species, _ in groups}
    return {"n": sum(n for _, n in groups)} | common | {"species": table}


@contextlib.contextmanager
def about(name: str) -> Iterator[None]:
    """Names the species in a message about it."""
    try:
        yield
    except InputError as error:
        if not name:
            raise
        raise InputError(f"species {name!r}: {error}") from None


def expand_preset(kind: type[Rule], options: dict[str, Any]) -> dict[str, Any]:
    """`options` with those that their `preset` stands for."""
    if "preset" not in options or "preset" in parameters_of(kind):
        return options
    rest = {key: value for key, value in options.items() if key != "preset"}
    if options["preset"] is None:
        return rest
    preset = find_preset(kind, options["preset"])
    if "species" in preset.options.keys() - parameters_of(kind):
        raise InputError(
            f"the preset {options['preset']!r} brings its own species, so no species can take it"
        )
    return with_preset(preset, rest)


def configure(
    rule: AnyRule, options: dict[str, Any], known: Sequence[str] = (*OPTIONS, *_WALLS, *_OWN)
) -> tuple[str, Rule, dict[str, Any]]:
    """The rule's name, the rule with its parameters from `options`, and the options that are left.

    Those include any parameter with a value for each bird. A rule's own parameter takes the place of an
    option of that name.
    """
    kind = class_of(rule)
    name = rule if isinstance(rule, str) else name_of(kind)
    fields, options = parameters_of(kind), expand_preset(kind, options)
    for key in options:
        as_choice(key, f"option for {name}", dict.fromkeys([*fields, *known]))
    own = {key: value for key, value in options.items() if key in fields and not is_many(value)}
    rest = {key: value for key, value in options.items() if key not in own}

    def make(**values: Any) -> Rule:
        return dataclasses.replace(rule, **values) if isinstance(rule, Rule) else kind(**values)

    try:
        return name, make(**own), rest
    except InputError:  # it may be only the defaults, standing in for the arrays, that do not fit the rest
        firsts = {key: value[0] for key, value in rest.items() if key in fields and len(value)}
        return name, make(**own, **firsts), rest


def _given_state(
    start: str | os.PathLike[str], positions: ArrayLike | None, velocities: ArrayLike | None
) -> tuple[Floats | None, Floats | None]:
    if not isinstance(start, str | os.PathLike):
        raise InputError("start must be 'random', 'aligned', 'lattice' or a file; pass an array as positions")
    if start not in STARTS:
        from flocking._readers.start_file import read_start

        if positions is not None or velocities is not None:
            raise InputError("give either a start file or positions, not both")
        positions, velocities = read_start(start)
    if positions is None:
        if velocities is not None:
            raise InputError("velocities need positions to go with them")
        return None, None
    points = as_points(positions, "positions")
    if velocities is None:
        return points, None
    if start == "aligned":
        raise InputError("an aligned start sets the velocities itself; leave out one of the two")
    return points, as_points(velocities, "velocities", like=points)


def _request(name: str, rule: AnyRule, options: dict[str, Any]) -> _Request:
    label, instance, rest = configure(rule, options)
    fields = parameters_of(type(instance))
    arrays = {
        key: rest.pop(key) for key in [*rest] if key in fields or (key == "speed" and is_many(rest[key]))
    }
    rest = {key: value for key, value in rest.items() if value is not None}
    start = rest.get("start", "random")  # a rule's default start gives way to given velocities
    positions, velocities = _given_state(start, rest.get("positions"), rest.get("velocities"))
    return _Request(name, label, instance, arrays, rest, positions, velocities)


def _one_species(rule: AnyRule, options: Mapping[str, Any]) -> tuple[list[_Request], dict[str, Any]]:
    if options.get("species") is not None and "species" not in parameters_of(class_of(rule)):
        raise InputError("give either one rule, or species that each name their own")
    request = _request("", rule, dict(options))
    shared = {key: value for key, value in request.options.items() if key in SHARED}
    if (taken := parameters_of(type(request.rule)).keys() & {*_WALLS}) and shared.keys() & {*_WALLS}:
        raise InputError(
            f"{request.label} has a parameter {min(taken)!r}; to give it walls, make it a species"
        )
    return [request], shared


def _many_species(options: Mapping[str, Any]) -> tuple[list[_Request], dict[str, Any]]:
    given = {key: value for key, value in options.items() if value is not None}
    table = given.pop("species", None)
    if table is None:
        raise InputError("choose a rule, or give species or a scenario; flocking.rules() lists the rules")
    if not (isinstance(table, Mapping) and table and all(isinstance(x, Mapping) for x in table.values())):
        raise InputError("species must give each name a table of its rule and its own options")
    for key in given:
        as_choice(key, "option for all species", [*SHARED, *_INHERITED, "cues", "n"])
    shared, requests = {key: value for key, value in given.items() if key in SHARED}, []
    for name, entry in table.items():
        if not isinstance(name, str) or not name or not name.isprintable():
            raise InputError(f"a species needs a name of printable text, not {name!r}")
        with about(name):
            own = dict(entry)
            if "rule" not in own:
                raise InputError("it needs a rule")
            rule = own.pop("rule")
            rule = rule if isinstance(rule, Rule) else class_of(rule)
            fields = parameters_of(class_of(rule))
            if misplaced := own.keys() & {*SHARED} - fields.keys():
                raise InputError(f"all species share {min(misplaced)}, so give it beside them")
            inherited = {key: given[key] for key in _INHERITED if key in given and key not in fields}
            request = _request(name, rule, inherited | own)
            request.options["cues"] = [*as_cues(request.options.get("cues")), *as_cues(given.get("cues"))]
        requests.append(request)
    for request in requests:  # a preset may set the scene, where the caller has not
        for keys in (("box", "open", "arena"), ("dim",), ("dt",), ("obstacles",), ("wall",)):
            offered: dict[str, Any] = {
                key: request.options.pop(key) for key in keys if key in request.options
            }
            shared |= {} if shared.keys() & {*keys} else offered
    return requests, shared


def _space(requests: list[_Request], shared: dict[str, Any]) -> tuple[Space, Settings | None]:
    """What is not given follows the largest species. The settings are those of a lone one with no walls."""
    lead = max(requests, key=lambda each: each.size) if len(requests) > 1 else requests[0]
    options, obstacles = lead.options | shared, shared.get("obstacles", ())
    if isinstance(obstacles, str | os.PathLike) or not hasattr(obstacles, "__len__"):
        obstacles = [obstacles]
    placed = next((each.positions for each in requests if each.positions is not None), None)
    if "arena" not in shared and not len(obstacles):
        if "wall" in shared:
            raise InputError("wall says what walls do, and there are none; give an arena or an obstacle")
        options = options if placed is None else {"dim": placed.shape[1]} | options
        with about(lead.name):
            settings = settle(lead.rule, lead.label, options, lead.positions)
        return settings.space, settings if len(requests) == 1 else None
    from flocking.space._shapes import Polygon, as_arena, as_obstacle

    arena = as_arena(shared["arena"], _read_corners) if "arena" in shared else None
    shapes = [as_obstacle(each, _read_corners) for each in obstacles]
    dims = [
        shared.get("dim"),
        None if placed is None else placed.shape[1],
        2 if isinstance(arena, Polygon) else None,
    ]
    dim = next(filter(None, [*dims, *(shape.dim for shape in (arena, *shapes) if shape)]), None)
    if arena is None:
        sizes = {"dim": dim, "density": None if "box" in shared else options.get("density")}
        space = settle(lead.rule, lead.label, options | sizes, lead.positions).space
        if (
            space.periodic and "n" in options and "box" not in shared
        ):  # the density has served to size the box
            lead.options.pop("density", None)
    elif "box" in shared or shared.get("open"):
        raise InputError("space is an arena, a periodic box or open; give one of arena, box and open")
    else:
        space = Space(as_count(dim or lead.rule.defaults.dim, "dim", low=2, high=3))
    return walled(space, arena, shapes, shared.get("wall", "reflect")), None


def _read_corners(path: Any) -> Floats:
    from flocking._readers.start_file import read_start

    if not as_path(path, "a polygon").exists():
        raise FileNotFoundError(path)
    return read_start(path)[0]
