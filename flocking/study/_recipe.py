"""What all the runs of a sweep or a fit share, checked on the driver and sent whole to each worker."""

import dataclasses
import hashlib
import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from flocking._engine.experiment import SHARED, AnyRule, Experiment, Member, plan_experiment
from flocking._engine.loop import plan_run
from flocking._engine.rule_file import file_of
from flocking._engine.scenario import with_scenario, with_values
from flocking._engine.simulation import Simulation
from flocking._engine.storage import code_of, digest_of
from flocking._engine.terms import as_cues, as_flow, plain, spelled
from flocking._model.parameters import Parameter, parameters_of
from flocking._model.rule import STARTS, Rule
from flocking._model.settings import as_seed
from flocking._model.species import Species
from flocking._runs.result import Result
from flocking._support.version import VERSION
from flocking.errors import InputError
from flocking.measure._observables import as_names, choose_observables, require_fit_for_space
from flocking.study._values import tidy

Point = Mapping[str, Any]
"""The values of the varied or tuned names in one run."""

_SHARED = (
    Parameter(name="n", kind=int, default=None),
    Parameter(name="dim", kind=int, default=None),
    Parameter(name="box", kind=float, default=None, above=0),
    Parameter(name="density", kind=float, default=None, above=0),
    Parameter(name="speed", kind=float, default=None, above=0),
    Parameter(name="dt", kind=float, default=None, above=0),
    Parameter(name="streaming", kind=str, default=None, choices=("old", "new")),
    Parameter(name="start", kind=str, default=None, choices=STARTS),
)
_WALLS = (
    Parameter(name="arena", kind=str, default=None),
    Parameter(name="wall", kind=str, default=None, choices=("reflect", "slide", "absorb")),
)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """A run, but for its point and its seed. It refers to no file, so workers need no shared disk."""

    name: str
    rule: Rule | None
    """None for several species."""
    options: dict[str, Any]
    """The options and the rule's parameters that the user gave, apart from any scenario."""
    setting: dict[str, Any]
    """All options, with the contents of files in place of their names."""
    state_digest: str | None
    """Tells one given starting state from another."""
    steps: int
    warmup: int
    every: int
    observe: tuple[str, ...]
    seed: int | None
    """A scenario's."""

    def plan(self, point: Point) -> Experiment:
        return plan_experiment(self.rule, with_values(self.setting, point))

    def variables(self) -> dict[str, Parameter]:
        """All that may change from run to run. A name with dots reaches into a species or a list."""
        plan = self.plan({})
        specs = {spec.name: spec for spec in (*_SHARED, *_WALLS)}
        for prefix, member in ((_prefix(x.species), x) for x in plan.members):
            own = {spec.name: spec for spec in _SHARED if spec.name not in SHARED}
            own |= parameters_of(type(member.species.base))
            specs |= {
                prefix + name: dataclasses.replace(spec, name=prefix + name) for name, spec in own.items()
            }
        tables = {"": self.setting} | {f"{name}.": x for name, x in self._species().items()}
        for prefix, table in tables.items():
            for key in table.keys() & {"cues", "flow", "obstacles"}:
                for name, value in _leaves(prefix + key, table[key]):
                    specs.setdefault(name, Parameter(name=name, kind=type(value), default=value))
        return specs

    def value(self, name: str) -> Any:
        """What a variable is unless it is varied; None for a size or a pace that was left open."""
        if name in self.setting or name in (spec.name for spec in _SHARED):
            return self.setting.get(name)
        return self.identity({}).get(name, self.variables()[name].default)

    def parameters(self, point: Point) -> dict[str, Any]:
        """Every parameter of the run at `point`, with defaults filled in. It raises if they do not fit."""
        plan = self.plan(point)
        require_fit_for_space(plan.rules, self.observe, plan.space)
        return plan.parameters

    def identity(self, point: Point) -> dict[str, Any]:
        """The parameters and the start, rounded so that they give the same key and seed on any machine."""
        plan = self.plan(point)
        require_fit_for_space(plan.rules, self.observe, plan.space)
        filled = plan.parameters
        if self.rule is None:
            table = filled.pop("species")
            filled |= {f"{name}.{key}": value for name in table for key, value in table[name].items()}
        filled |= {
            f"{_prefix(x.species)}start": x.start if x.start in STARTS else "random" for x in plan.members
        }
        return {name: tidy(_pathless(plain(value))) for name, value in filled.items()}

    def simulation(self, point: Point, seed: int) -> Simulation:
        return Simulation(self.rule, seed=seed, threads=1, **with_values(self.setting, point))

    def run(self, sim: Simulation) -> Result:
        return sim.run(self.steps, warmup=self.warmup, observe=self.observe, every=self.every)

    def record(self) -> dict[str, Any]:
        """What must be the same for stored results to be reused, besides their parameters."""
        return {
            "rule": self.name,
            "steps": self.steps,
            "warmup": self.warmup,
            "every": self.every,
            "observe": list(self.observe),
            "starting_state": self.state_digest,
        }

    def rule_code(self) -> str | None:
        """Changes with the code of the rules, and of any cue that is a function."""
        return digest_of([member.species for member in self.plan({}).members])

    def code(self) -> str:
        """Also changes with our version."""
        return digest([VERSION, self.rule_code()])

    def _species(self) -> dict[str, Any]:
        species: dict[str, Any] = {} if self.rule else self.setting["species"]
        return species


def make_recipe(
    rule: AnyRule | None,
    options: dict[str, Any],
    *,
    steps: int | None,
    warmup: int | None,
    every: int | None,
    observe: str | Iterable[str],
) -> Recipe:
    """`options` are those of `Simulation`.

    By default the steps are the scenario's, the preset's or the rule's, and half are warm-up.
    """
    options = {key: value for key, value in options.items() if value is not None}
    rule, setting, run = with_scenario(rule, options)
    plan = plan_experiment(rule, setting)
    first = plan.members[0].species.base
    steps = next(x for x in (steps, run.get("steps"), first.defaults.steps) if x is not None)
    warmup, every = (run.get(key) if x is None else x for key, x in (("warmup", warmup), ("every", every)))
    steps, _, _ = plan_run(first, steps, 0, every)
    steps, warmup, every = plan_run(first, steps, steps // 2 if warmup is None else warmup, every)
    if steps - warmup < every:
        raise InputError(f"no sample is sure to fall between steps {warmup} and {steps}, with every {every}")
    chosen = choose_observables(plan.rules, as_names(observe) or run.get("observe", ()))
    starts = [[x if x is None else x.tolist() for x in member[-2:]] for member in plan.members]
    is_given = any(member.positions is not None for member in plan.members)
    return Recipe(
        name=" and ".join(_rule_name(member.species) for member in plan.members),
        rule=None if rule is None else first,
        options={
            key: x
            for key, x in options.items()
            if key not in ("start", "positions", "velocities", "scenario")
        },
        setting=_self_contained(setting, plan),
        state_digest=digest(starts if rule is None else starts[0]) if is_given else None,
        steps=steps,
        warmup=warmup,
        every=every,
        seed=None if run.get("seed") is None else as_seed(run["seed"]),
        observe=("polarisation", *sorted(chosen.keys() - {"polarisation"})),
    )


def _self_contained(setting: Mapping[str, Any], plan: Experiment) -> dict[str, Any]:
    """With rules, starts, polygons and functions in place of their names, and cues as tables."""

    def loaded(table: Mapping[str, Any], member: Member | None) -> dict[str, Any]:
        own = dict(table)
        free = own.keys() - (parameters_of(type(member.species.base)) if member else ())
        if "cues" in free:
            own["cues"] = [spelled(cue) for cue in as_cues(own["cues"])]
        if "flow" in free:
            own["flow"] = as_flow(own["flow"], plan.space.dim)
        if member and member.positions is not None:
            start = member.start if member.start in STARTS else "random"
            own |= {"start": start, "positions": member.positions, "velocities": member.velocities}
        return own | ({"rule": member.species.base} if member and "rule" in own else {})

    for code in (x for member in plan.members for x in code_of(member.species)):
        if file_of(code):
            import cloudpickle

            cloudpickle.register_pickle_by_value(sys.modules[code.__module__])
    walls = plan.space.walls.parameters if plan.space.walls else {}
    setting = {**setting, **{key: walls[key] for key in walls.keys() & setting.keys()}}
    if not plan.members[0].species.name:
        return loaded(setting, plan.members[0])
    species = {x.species.name: loaded(setting["species"][x.species.name], x) for x in plan.members}
    return loaded(setting, None) | {"species": species}


def _rule_name(species: Species) -> str:
    return type(species.base).__name__ if file_of(type(species.base)) else species.label


def _prefix(species: Species) -> str:
    return f"{species.name}." if species.name else ""


def _leaves(name: str, value: Any) -> Iterator[tuple[str, float | str]]:
    """The numbers and words within a list or a table, under their dotted names."""
    if isinstance(value, Mapping | list | tuple):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            if key != "kind":
                yield from _leaves(f"{name}.{key}", item)
    elif isinstance(value, str | int | float):
        yield name, value if isinstance(value, str) else float(value)


def _pathless(value: Any) -> Any:
    """Code from a file goes by its own name, so that the file may move."""
    if isinstance(value, dict):
        return {key: _pathless(item) for key, item in value.items()}
    if isinstance(value, list):
        return [*map(_pathless, value)]
    return value.rpartition(".py:")[2] if isinstance(value, str) else value


def digest(value: object) -> str:
    """A key for anything that JSON can hold. Stored folders depend on it, so it must never change."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def derived_seed(*sources: object) -> int:
    """A seed of 48 bits, which a spreadsheet keeps exactly."""
    return int(digest(sources)[:12], 16)
