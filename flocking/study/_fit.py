"""Running a fit. To resume is to search again from the start, with finished runs read from the journal."""

import dataclasses
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flocking._model.frame import Recording
from flocking._model.rule import Rule
from flocking._model.settings import as_seed
from flocking._support.checks import Floats, as_count
from flocking._support.progress import keep_current, progress_bar
from flocking._support.wording import printable
from flocking.errors import InputError, RuleError
from flocking.study._bounds import Bounds
from flocking.study._fit_result import Fit, fit_from, history_columns
from flocking.study._folder import PROGRESS, Folder, PathLike, open_folder
from flocking.study._intervals import intervals
from flocking.study._pool import Pool, Scheduler
from flocking.study._recipe import Recipe, derived_seed, digest, make_recipe
from flocking.study._revisions import REVISION, stamped
from flocking.study._spsa import Spsa
from flocking.study._target import Target, doubts_of, like_tracks, make_target, measure_run
from flocking.study._tasks import Task
from flocking.study._values import require_few
from flocking.study._verdict import objections, remarks

_PATIENCE = 3  # iterations in a row without a whole pair


def fit(
    rule: str | Rule | type[Rule] | None,
    tune: Mapping[str, str | Sequence[Any] | None],
    *,
    to_values: Mapping[str, float] | None = None,
    to_profile: PathLike | ArrayLike | None = None,
    to_tracks: PathLike | Recording | None = None,
    observe: str | Iterable[str] = (),
    estimator: str = "corrected",
    iterations: int = 40,
    replicas: int = 2,
    steps: int | None = None,
    warmup: int | None = None,
    every: int | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
    watch: Callable[[Fit], object] | None = None,
    **options: Any,
) -> Fit:
    """Tune a rule's parameters until its runs come closest to a target.

    The search is simultaneous perturbation stochastic approximation (SPSA; Spall 1992), and the loss is
    the mean squared miss. Give at least one of `to_values`, `to_profile` and `to_tracks`. A fit that has
    not `converged` gives a warning, as does a target that cannot fix the tuned values.

    Parameters
    ----------
    rule : str, Rule or a rule's class
        As for `Simulation`. It is None if `species` or `scenario` is among the options.
    tune : dict
        Each name's bounds, as `(low, high)` or `(low, high, "log")`, or None for the rule's own.
    to_values : dict of str to float, optional
        Means of observables.
    to_profile : path or (depths, densities), optional
        A density profile. A file is CSV, with the columns `depth` and `density`.
    to_tracks : path, Tracks or Run, optional
        Their polarisation is matched, and whatever `observe` names.
    observe : str or list of str, optional
        Observables, or "density_profile", to match in `to_tracks`.
    estimator : {"corrected", "paper"}, default "corrected"
        How density profiles are measured.
    iterations : int, default 40
        The steps of the search.
    replicas : int, default 2
        The pairs of fresh runs in each iteration.
    steps : int, optional
        The length of each run. By default it is the rule's.
    warmup : int, optional
        The first steps, which the statistics leave out. By default they are half.
    every : int, optional
        The steps between samples.
    seed : int, optional
        Each run's seed is made from it. By default one is drawn.
    out : path, optional
        A folder in which the search is stored as it goes. A second call resumes it.
    workers : int, optional
        How many local processes. By default there is one for each core.
    scheduler : str or dask.distributed.Client, optional
        A cluster to use instead, or the address of its scheduler.
    progress : bool, default False
        Show a progress bar.
    watch : callable, optional
        It is called now and then with the `Fit` so far, and at the end.
    **options
        Those of `Simulation`. A tuned name's value here is where its search starts.

    Returns
    -------
    Fit
        The best values, their intervals and the history of the search.
    """
    iterations, replicas = as_count(iterations, "iterations", low=1), as_count(replicas, "replicas", low=1)
    require_few(2 * replicas * (iterations + 1))
    seed = None if seed is None else as_seed(seed)
    pool = Pool(workers, scheduler, most=2 * replicas)
    target, tracks = make_target(to_values, to_profile, to_tracks, observe, estimator)
    if tracks is not None and rule is not None:  # species and scenarios say their own sizes
        options |= like_tracks(tracks, options, tune if isinstance(tune, Mapping) else ())
    recipe = make_recipe(rule, options, steps=steps, warmup=warmup, every=every, observe=target.values)
    seed = recipe.seed if seed is None else seed
    bounds = Bounds(recipe, tune)
    _check(recipe, bounds, target)
    with open_folder(out, "fit") as folder, pool:
        record = _begin(folder, recipe, bounds, target, seed, iterations, replicas, doubts_of(target, tracks))
        search = _Search(recipe, bounds, target, record, pool, folder)

        def store() -> None:
            record["converged"] = not objections(record)
            folder.write_record(record)
            folder.write_table(PROGRESS, history_columns(bounds.spans), record["state"]["history"])
            if watch is not None and record["state"]["history"]:
                watch(fit_from(record, folder.path))

        def searching() -> Generator[object, None, None]:
            with progress_bar(iterations, "iterations", progress) as bar:
                for _ in range(iterations):
                    search.iterate()
                    yield bar.update()
                search.finish()

        keep_current(store, searching())
    for message in [*(f"the fit has not converged: {x}" for x in objections(record)), *remarks(record)]:
        warnings.warn(printable(message), RuntimeWarning, stacklevel=2)
    return fit_from(record)


def _check(recipe: Recipe, bounds: Bounds, target: Target) -> None:
    if target.depth:
        recipe.plan(bounds.point(bounds.start)).space.require_open("a density profile")
    for name in bounds.spans.keys() & set(history_columns({})):
        raise InputError(f"{name} cannot be tuned, since the history has a column of that name; rename it")


def _begin(
    folder: Folder,
    recipe: Recipe,
    bounds: Bounds,
    target: Target,
    seed: int | None,
    iterations: int,
    replicas: int,
    doubts: dict[str, Any],
) -> dict[str, Any]:
    earlier, start = folder.earlier or {}, bounds.point(bounds.start)
    parameters = recipe.identity(start)
    if earlier:
        folder.require_same(earlier["parameters"], parameters)
    same = {
        "tune": {name: span._asdict() | {"axis": i} for i, (name, span) in enumerate(bounds.spans.items())},
        "target": dataclasses.asdict(target),
        "replicas": replicas,
    }
    free = {
        "parameters": parameters,
        "iterations": iterations,
        # Kept from the first call, so that more iterations extend the same search.
        "stability": earlier.get("stability", iterations / 10),
        "state": {
            "best": start,
            "loss": None,
            "reached": None,
            "history": [],
            "failed": 0,
            "finished": False,
        },
    }
    return folder.begin(recipe, seed, same, free | doubts)


class _Search:
    """SPSA on the workers. It keeps the record's `state` up to date."""

    def __init__(
        self,
        recipe: Recipe,
        bounds: Bounds,
        target: Target,
        record: dict[str, Any],
        pool: Pool,
        folder: Folder,
    ) -> None:
        self._recipe, self._bounds, self._target = recipe, bounds, target
        self._pool, self._journal = pool, folder.journal
        self._seed, self._pairs, self._state = record["seed"], range(record["replicas"]), record["state"]
        self._spsa = Spsa(bounds.start, bounds.least_probe, record["stability"], self._seed)
        self._revision = record["changes"][-1][REVISION]
        self._errors = record["target_errors"]
        self._probed: list[tuple[list[Floats], list[list[float]]]] = []
        self._reason = ""
        self._stalled = _PATIENCE - 1  # what fails from the outset will not mend

    def iterate(self) -> None:
        iteration, loss = len(self._spsa.path), self._target.loss
        # A pair shares its seed, so that its two runs differ by their parameters alone.
        reached = self._measure(
            [(x, (iteration, pair)) for pair in self._pairs for x in self._spsa.probes(pair)]
        )
        pairs = zip(self._pairs, reached[::2], reached[1::2], strict=True)
        whole = {}
        for pair, one, other in pairs:
            if one and other:
                whole[pair] = loss(one), loss(other)
                self._probed.append(([*map(self._bounds.reachable, self._spsa.probes(pair))], [one, other]))
        self._stalled = 0 if whole else self._stalled + 1
        if self._stalled == _PATIENCE:
            raise RuleError(f"the fit cannot go on, since its runs fail: {self._reason}")
        losses = [loss(numbers) for numbers in reached if numbers]
        row = {"iteration": iteration, "loss": float(np.mean(losses)) if losses else None}
        self._state["history"].append(row | dict(self._bounds.point(self._spsa.path[-1])))
        self._spsa.step(whole)
        self._note(reached)

    def finish(self) -> None:
        best = self._spsa.best()
        reached = self._measure([(best, ("best", run)) for run in range(2 * len(self._pairs))])
        self._state.update(loss=None, reached=None, finished=True)
        self._note(reached)
        if self._state["failed"]:
            message = (
                f"{self._state['failed']} runs failed and were left out. The last reason: {self._reason}"
            )
            warnings.warn(printable(message), RuntimeWarning, stacklevel=3)
        self._state["intervals"] = None
        if worked := [numbers for numbers in reached if numbers]:
            self._add_intervals(self._bounds.reachable(best), worked)

    def _add_intervals(self, best: Floats, reached: list[list[float]]) -> None:
        places, numbers = zip(*self._probed[len(self._probed) // 2 :], strict=True)
        misses = self._target.misses
        errors = np.divide(self._errors or 0.0, self._target.scales())
        if found := intervals(np.array(places), misses(numbers), misses(reached), best, errors):
            low, high = self._bounds.point(found.low), self._bounds.point(found.high)
            self._state.update(
                intervals={name: [low[name], high[name]] for name in low} if self._errors else None,
                undetermined=[name for name, free in zip(low, found.free, strict=True) if free],
                miss_errors=found.miss_error.tolist(),
            )

    def _note(self, reached: list[list[float] | None]) -> None:
        self._state["best"] = self._bounds.point(self._spsa.best())
        if worked := [numbers for numbers in reached if numbers]:
            mean = np.mean(worked, axis=0).tolist()
            self._state.update(reached=mean, loss=self._target.loss(mean))

    def _measure(self, runs: list[tuple[Floats, object]]) -> list[list[float] | None]:
        """For each place and label of a seed, what its run reached; None if it failed."""
        tasks = []
        for shares, label in runs:
            point, seed = self._bounds.point(shares), derived_seed(self._seed, label)
            key = digest([point, seed, *[self._revision] * (self._revision > 1)])
            arguments = (self._revision, measure_run, self._recipe, point, seed, self._target)
            tasks.append(Task(key, stamped, arguments))
        reached = {}
        for outcome in self._pool.run(tasks, self._journal):
            if outcome.failure is None:
                reached[outcome.key] = outcome.result["reached"]
            else:
                self._state["failed"] += 1
                self._reason = outcome.failure
        return [reached.get(task.key) for task in tasks]
