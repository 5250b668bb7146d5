"""Running claims."""

import sys
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flocking._model.settings import as_seed
from flocking._support.files import drafts_of, replacing
from flocking._support.progress import progress_bar
from flocking._support.version import VERSION
from flocking._support.wording import counted
from flocking.claims._catalogue import Choice, choose
from flocking.claims._claim import Claim
from flocking.claims._code import helpers_of
from flocking.claims._forecast import duration, forecast
from flocking.claims._judgement import FAILED, FULL, LONG, REDUCED, Judgement, judge
from flocking.claims._trial import Trial, key_of, run_trial
from flocking.errors import FlockingError, InputError
from flocking.study._folder import FORMAT, PathLike, open_folder
from flocking.study._journal import Journal
from flocking.study._pool import Pool, Scheduler
from flocking.study._recipe import make_recipe
from flocking.study._tasks import Outcome, Task, reason_for

KIND, REPORT = "reproduction", "report.html"
_VERSIONED = {"code": "their rule or of flocking", "helpers": "a function or constant that `measure` uses"}


class Plan(NamedTuple):
    """A claim's trials at one size, and their keys, both by label."""

    claim: Claim
    trials: dict[Any, Trial]
    keys: dict[Any, str]
    size: str


def reproduce(
    which: Choice = None,
    *,
    full: bool = False,
    long: bool = False,
    out: PathLike | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
) -> list[Judgement]:
    """Run claims, and judge each.

    Parameters
    ----------
    which : str, Claim or a list of them, optional
        A claim's id, the start of an id or of a paper's name, or a `.py` file. By default all that are
        installed.
    full : bool, default False
        Use the papers' sizes.
    long : bool, default False
        Use the size between, for the claims that have one.
    out : path, optional
        A folder for the runs and `report.html`. A later call does only the runs that it lacks, and judges
        a claim at the largest size whose runs are all there.
    seed : int, default 0
        Each trial's seed is made from it.
    workers : int, optional
        As for `flocking.study.sweep`.
    scheduler : str or Client, optional
        As for `flocking.study.sweep`.
    progress : bool, default False
        Say first how long it will take, and show a progress bar.

    Returns
    -------
    list of Judgement
        One for each claim.
    """
    claims, seed = choose(which), as_seed(seed)
    sizes = [sizes_of(claim, full, long, seed) for claim in claims]
    most = sum(len(plans[-1].trials) for plans in sizes)
    pool = Pool(workers, scheduler, most=most)
    with open_folder(out, KIND) as folder, pool:
        folder.write_record({"format": FORMAT, "version": VERSION, "seed": seed})
        plans = [_best(plans, folder.journal) for plans in sizes]
        _run(plans, seed, pool, folder.journal, progress)
        judgements = [_judged(plan, folder.journal) for plan in plans]
        if folder.path is not None:
            from flocking.claims._report import report

            page = report(judgements, seed)
            for draft in drafts_of(folder.path / REPORT):
                draft.unlink()
            with replacing(folder.path / REPORT) as file:
                file.write(page.encode(errors="backslashreplace"))
    for judgement in judgements:
        if judgement.verdict == FAILED:
            warnings.warn(f"{judgement.claim.id}: {judgement.reason}", RuntimeWarning, stacklevel=2)
    return judgements


def sizes_of(claim: Claim, full: bool, long: bool, seed: int) -> list[Plan]:
    """The plans from the full size down to the one that was asked for."""
    plans = [_plan(claim, FULL, seed)]
    if claim.long and not full:
        plans.append(_plan(claim, LONG, seed))
    if not (full or (long and claim.long)):
        plans.append(_plan(claim, REDUCED, seed))
    return plans[: [plan.keys for plan in plans].index(plans[-1].keys) + 1]


def stored_judgement(claim: Claim, journal: Journal, seed: int) -> Judgement | None:
    """At the largest size whose runs are all in the journal, if there is one."""
    plan = _best(sizes_of(claim, False, False, seed), journal)
    return _judged(plan, journal) if all(_stored(key, journal) for key in plan.keys.values()) else None


def _plan(claim: Claim, size: str, seed: int) -> Plan:
    try:
        trials = claim.long() if claim.long and size == LONG else claim.trials(size == FULL)
        if not (
            isinstance(trials, Mapping) and trials and all(isinstance(x, Trial) for x in trials.values())
        ):
            raise InputError("they must come as a dict of at least one Trial")
        return Plan(claim, dict(trials), {label: key_of(x, seed) for label, x in trials.items()}, size)
    except Exception as error:
        raise InputError(f"the trials of {claim.id} cannot be listed: {reason_for(error)}") from error


def _best(plans: Sequence[Plan], journal: Journal) -> Plan:
    return next((x for x in plans if all(_stored(key, journal) for key in x.keys.values())), plans[-1])


def _stored(key: str, journal: Journal) -> Any:
    outcome = journal.get(key)
    return None if outcome is None else outcome.result


def _run(plans: Sequence[Plan], seed: int, pool: Pool, journal: Journal, progress: bool) -> None:
    trials = {plan.keys[label]: trial for plan in plans for label, trial in plan.trials.items()}
    codes = {rule: _code_of(rule) for rule in {trial.rule for trial in trials.values()}}
    versions = {key: {"code": codes[x.rule], "helpers": helpers_of(x.measure)} for key, x in trials.items()}
    done = {key: _changes(result, versions[key]) for key in trials if (result := _stored(key, journal))}
    for part, stale in Counter(part for changes in done.values() for part in changes).items():
        message = f"{stale} stored run(s) come from another version of {_VERSIONED[part]}"
        warnings.warn(f"{message}; a new folder would run them again", RuntimeWarning, stacklevel=3)
    seconds = forecast({key: trial for key, trial in trials.items() if key not in done})
    if progress and seconds:
        print(f"flocking: {outlook(seconds)}", file=sys.stderr, flush=True)
    # The longest go first, so that no worker is left alone with one at the end.
    order = sorted(seconds, key=seconds.__getitem__, reverse=True)
    tasks = (Task(key, run_trial, (trials[key], seed, versions[key])) for key in order)
    with progress_bar(sum(map(_ticks, seconds.values())), "core-s", progress) as bar:
        for outcome in pool.run(tasks, journal):
            bar.update(_ticks(seconds[outcome.key]))


def _changes(result: Mapping[str, Any], versions: Mapping[str, str]) -> list[str]:
    """Not every stored run has its "helpers"."""
    return [part for part, now in versions.items() if result.get(part, now) != now]


def outlook(seconds: Mapping[str, float]) -> str:
    total, longest = sum(seconds.values()), max(seconds.values())
    return (
        f"{counted(len(seconds), 'run')} to do, which will take about {duration(total)} on one core, "
        f"or {duration(max(total / 2, longest))} on two. The longest takes {duration(longest)}"
    )


def _ticks(seconds: float) -> int:
    return round(seconds)


def _code_of(rule: Any) -> str:
    try:
        return make_recipe(rule, {}, steps=2, warmup=0, every=1, observe=()).code()
    except FlockingError:  # its trials will tell why
        return ""


def _judged(plan: Plan, journal: Journal) -> Judgement:
    outcomes = {
        label: journal.get(key) or Outcome(key, failure="it is lost") for label, key in plan.keys.items()
    }
    return judge(plan.claim, plan.trials, outcomes, plan.size)
