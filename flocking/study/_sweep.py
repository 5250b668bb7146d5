"""Running a sweep."""

import dataclasses
import io
import warnings
from collections.abc import Generator, Iterable, Iterator, Mapping
from typing import Any

from flocking._model.rule import Rule
from flocking._model.settings import as_seed
from flocking._support.progress import keep_current, progress_bar
from flocking._support.wording import printable
from flocking.measure._observables import as_names, suited
from flocking.study._folder import JOURNAL, TABLE, Folder, PathLike, open_folder, write_csv
from flocking.study._grid import ParameterGrid, Run, run_point
from flocking.study._journal import Journal
from flocking.study._pool import Pool, Scheduler
from flocking.study._ramp import run_stage
from flocking.study._recipe import make_recipe
from flocking.study._revisions import REVISION, revision_of, stamped
from flocking.study._table import Sweep, columns_of, judged, read_table
from flocking.study._tasks import Outcome, Task


def sweep(
    rule: str | Rule | type[Rule] | None = None,
    vary: Mapping[str, str | Iterable[Any]] | None = None,
    *,
    ramp: Mapping[str, str | Iterable[float]] | None = None,
    replicas: int = 1,
    steps: int | None = None,
    warmup: int | None = None,
    observe: str | Iterable[str] = (),
    every: int | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
    **options: Any,
) -> Sweep:
    """Run a rule at every combination of some values.

    A run that fails is a row with its reason, and gives a warning.

    Parameters
    ----------
    rule : str, Rule or a rule's class
        As for `Simulation`. It is None if `species` or `scenario` is among the options.
    vary : dict, optional
        For each name a sequence of values, or text as on the command line: "0.1:0.9:9", "1:1000:4:log" or
        "100,500". A name such as "hawk.speed" reaches one species.
    ramp : dict, optional
        One name and its values. Each flock is taken through them and back, for `steps` at each.
    replicas : int, default 1
        How many runs at each point, with different seeds.
    steps : int, optional
        The length of each run. By default it is the rule's.
    warmup : int, optional
        The first steps, which the statistics leave out. By default they are half.
    observe : str or list of str, optional
        The observables to record besides the polarisation.
    every : int, optional
        The steps between samples.
    seed : int, optional
        Each run's seed is made from it. By default one is drawn.
    out : path, optional
        A folder in which results are stored as they come. A second call does only the runs that it lacks.
    workers : int, optional
        How many local processes. By default there is one for each core.
    scheduler : str or dask.distributed.Client, optional
        A cluster to use instead, or the address of its scheduler.
    progress : bool, default False
        Show a progress bar.
    **options
        Those of `Simulation`, which hold for every run.

    Returns
    -------
    Sweep
        A table with a row for each run.

    Examples
    --------
    >>> found = sweep("vicsek", {"noise": [0.1, 0.9]}, n=20, steps=50, seed=1, workers=1)
    >>> found.table["status"].tolist()
    ['done', 'done']
    """
    recipe = make_recipe(rule, options, steps=steps, warmup=warmup, every=every, observe=observe)
    grid = ParameterGrid(recipe, vary, ramp, replicas)
    columns_of(grid.varied, recipe.observe, bool(grid.ramp), revised=True)  # refuses a clash of names
    constants = grid.constants()
    seed = recipe.seed if seed is None else as_seed(seed)
    pool = Pool(workers, scheduler, most=grid.chains)
    with open_folder(out, "sweep") as folder, pool:
        if (
            not as_names(observe)
            and len(recipe.observe) == 1
            and (folder.earlier or {}).get("observe") != list(recipe.observe)
        ):
            _observe_what_suits(grid)
        record = _begin(folder, grid, constants, seed)
        revision, revised = record["changes"][-1][REVISION], any(x[REVISION] > 1 for x in record["changes"])
        columns = columns_of(grid.varied, grid.recipe.observe, bool(grid.ramp), revised=revised)

        def rows() -> Iterator[dict[str, Any]]:
            return _rows(grid, record["seed"], revision, folder.journal)

        def runs() -> Generator[object, None, None]:
            with progress_bar(grid.size, "runs", progress) as bar:
                for _ in _outcomes(grid, record["seed"], revision, pool, folder.journal):
                    yield bar.update()

        keep_current(lambda: folder.write_table(TABLE, columns, rows()), runs())
        if folder.path is not None:
            with (folder.path / TABLE).open("rb") as file:
                result = read_table(file, record)
        else:
            write_csv(buffer := io.BytesIO(), columns, rows())
            result = read_table(io.BytesIO(buffer.getvalue()), record)
        _warn_of_gaps(result, len(folder.journal))
    return result


def _observe_what_suits(grid: ParameterGrid) -> None:
    recipe = grid.recipe
    first = recipe.plan({**next(grid.points()), **grid.stages[0][0]})
    others = sorted({*suited(first.rules, first.space)} - {*recipe.observe})
    grid.recipe = dataclasses.replace(recipe, observe=(*recipe.observe, *others))


def _begin(
    folder: Folder, grid: ParameterGrid, constants: dict[str, Any], seed: int | None
) -> dict[str, Any]:
    given = sorted(grid.recipe.options)
    if earlier := folder.earlier:
        # Of n, box and density, one follows from the others, and may change when they are varied.
        derived = {"n", "box", "density"} - {*given, *earlier.get("given", ())}
        varied = {*grid.varied, *earlier.get("vary", ()), *earlier.get("ramp", ())}
        shared = [name for name in constants if name in earlier["parameters"].keys() - derived - varied]
        folder.require_same(earlier["parameters"], {name: constants[name] for name in shared})
    return folder.begin(
        grid.recipe,
        seed,
        same={"ramped": next(iter(grid.ramp), None)},
        free={
            "parameters": constants,
            "given": given,
            "vary": grid.vary,
            "ramp": grid.ramp,
            "replicas": grid.replicas,
            "runs": grid.size,
        },
    )


def _outcomes(
    grid: ParameterGrid, seed: int, revision: int, pool: Pool, journal: Journal
) -> Iterator[Outcome]:
    if not grid.ramp:
        tasks = (
            Task(run.key, stamped, (revision, run_point, grid.recipe, run.point, run.seed))
            for run in grid.runs(seed)
        )
        yield from pool.run(tasks, journal)
        return
    # A stage at a time, since each needs the one before.
    runs, stages = list(grid.runs(seed)), len(grid.stages)
    for stage in range(stages):
        yield from pool.run(_stage_tasks(grid, runs[stage::stages], revision, journal), journal)


def _stage_tasks(grid: ParameterGrid, runs: list[Run], revision: int, journal: Journal) -> Iterator[Task]:
    for run in runs:
        arguments = (revision, run_stage, grid.recipe, run.point, run.seed)
        if run.after is None:
            yield Task(run.key, stamped, (*arguments, None))
        elif (before := journal.get(run.after)) and before.failure is None:
            yield Task(run.key, stamped, (*arguments, before.result))
        else:
            journal.add(Outcome(run.key, failure="an earlier stage of its ramp failed"))


def _rows(grid: ParameterGrid, seed: int, revision: int, journal: Journal) -> Iterator[dict[str, Any]]:
    for run in grid.runs(seed):
        if (outcome := journal.get(run.key)) is not None:
            row = {"n": run.n, "direction": run.direction, "replica": run.replica, "seed": run.seed}
            if outcome.failure is None:
                row |= {"status": "done", REVISION: revision_of(outcome.result)}
                yield row | judged(outcome.result["statistics"], grid.recipe.observe) | dict(run.point)
            else:
                yield (
                    row
                    | {"status": "failed", REVISION: revision, "reason": outcome.failure}
                    | dict(run.point)
                )


def _warn_of_gaps(result: Sweep, stored: int) -> None:
    table = result.table
    reasons = table["reason"][table["status"] == "failed"]
    if len(reasons):
        message = (
            f"{len(reasons)} of {len(table)} runs failed. The first reason: {printable(reasons.iloc[0])}"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    if stored > len(table):
        message = (
            f"{stored - len(table)} earlier run(s) lie outside this grid. They stay in {JOURNAL}, "
            "and return to the table with a grid that holds them"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)
