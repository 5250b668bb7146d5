"""From a claim's results to its verdict."""

import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flocking.claims._claim import Claim, Expected, Finding, Measured, limits_of
from flocking.claims._trial import Trial
from flocking.errors import InputError
from flocking.measure import Estimate
from flocking.plot._claim import Panel
from flocking.study._tasks import Outcome, reason_for

VERDICTS = ("agrees", "differs", "underspecified", "needs the full size", "undecided", "failed", "yes", "no")
AGREES, DIFFERS, UNDERSPECIFIED, NEEDS_FULL, UNDECIDED, FAILED, YES, NO = VERDICTS
REDUCED, LONG, FULL = "reduced", "long", "full"

_CLEAR_ERRORS = 2


@dataclass(frozen=True, kw_only=True)
class Judgement:
    """What came of one claim. The constructor is not public."""

    claim: Claim = field(repr=False)
    verdict: str
    """"agrees", "differs", "underspecified", "needs the full size", or "undecided" if even that left a doubt.
    A question gets "yes" or "no" for the first two. It is "failed" if the claim's code raised an error."""
    reason: str = ""
    """Why it failed or is not settled, what the paper omits, or that another seed may change the verdict."""
    size: str
    """That of the trials: "reduced", "long" or "full"."""
    full: bool
    """Whether the trials had the full size."""
    measured: tuple[Estimate, ...] = ()
    """One for each of the claim's `expected`. An error that is not known is NaN."""
    also: Mapping[str, Estimate] = field(default_factory=dict)
    readings: Mapping[str, tuple[Estimate, ...]] = field(default_factory=dict)
    """Figures like `measured`, for each other reading of the setting that the paper omits."""
    seconds: float = 0.0
    """The processor time of its trials, shared ones included."""
    _trials: Sequence[Trial] = field(repr=False)
    _panels: Sequence[Panel] = field(default=(), repr=False)


def evidence_of(judgement: Judgement) -> tuple[Sequence[Trial], Sequence[Panel]]:
    return judgement._trials, judgement._panels


def judge(claim: Claim, trials: Mapping[Any, Trial], outcomes: Mapping[Any, Outcome], size: str) -> Judgement:
    given: dict[str, Any] = {
        "claim": claim,
        "size": size,
        "full": size == FULL,
        "_trials": [*trials.values()],
    }
    if failures := [outcome.failure for outcome in outcomes.values() if outcome.failure is not None]:
        reason = f"{len(failures)} of {len(outcomes)} runs failed: {failures[0]}"
        return Judgement(verdict=FAILED, reason=reason, **given)
    given["seconds"] = sum({each.key: each.result["seconds"] for each in outcomes.values()}.values())
    try:
        finding = claim.assess({label: outcome.result["result"] for label, outcome in outcomes.items()})
        if not isinstance(finding, Finding) or len(finding.measured) != len(claim.expected):
            raise InputError(f"it must return a Finding with {len(claim.expected)} measured value(s)")
        measured = tuple(map(_as_estimate, finding.measured))
        also = {str(name): _as_estimate(value) for name, value in finding.also.items()}
        readings = {str(name): tuple(map(_as_estimate, each)) for name, each in finding.readings.items()}
        if any(len(each) != len(measured) for each in readings.values()):
            raise InputError(f"each reading must have {len(measured)} measured value(s)")
        if readings and not claim.omits:
            raise InputError("it gives readings, so `omits` must name the setting that the paper leaves out")
    except Exception as error:
        return Judgement(verdict=FAILED, reason=f"its assessment failed: {reason_for(error)}", **given)
    verdict, reason = _verdict(claim, [measured, *readings.values()], size, str(finding.doubt or ""))
    if claim.question:
        verdict = {AGREES: YES, DIFFERS: NO}.get(verdict, verdict)
    given |= {"measured": measured, "also": also, "readings": readings, "_panels": finding.panels}
    return Judgement(verdict=verdict, reason=reason, **given)


def meets(expected: Expected, measured: Estimate) -> bool:
    """A value that could not be measured meets nothing."""
    low, high = limits_of(expected)
    return low <= measured.value <= high if expected.within is not None else low < measured.value < high


def _verdict(claim: Claim, readings: Sequence[Sequence[Estimate]], size: str, doubt: str) -> tuple[str, str]:
    if claim.needs_full and size == REDUCED:
        return NEEDS_FULL, claim.needs_full
    if doubt:
        return UNDECIDED if size == FULL else NEEDS_FULL, doubt
    # For each figure, what its readings show: True within the limits, False outside, None too near to tell.
    figures = [*zip(claim.expected, zip(*readings, strict=True), strict=True)]
    shown = [
        {meets(expected, x) if _is_clear(expected, x) else None for x in found} for expected, found in figures
    ]
    verdict, reasons = _shown_by(shown), []
    if verdict is None:
        unsure = next(x.quantity for x, each in zip(claim.expected, shown, strict=True) if None in each)
        if size != FULL:
            return NEEDS_FULL, f"The {size} runs cannot place “{unsure}” for sure."
        verdict = _shown_by([{meets(expected, x) for x in found} for expected, found in figures]) or UNDECIDED
        reasons.append(f"“{unsure}” is within two errors of a limit, so another seed may change the verdict.")
    if verdict == UNDERSPECIFIED:
        reasons.insert(0, f"The paper omits {claim.omits}, and the result depends on it.")
    return verdict, " ".join(reasons)


def _shown_by(shown: Sequence[Set[bool | None]]) -> str | None:
    if {False} in shown:
        return DIFFERS
    if all(each == {True} for each in shown):
        return AGREES
    return UNDERSPECIFIED if all(True in x for x in shown) and any(False in x for x in shown) else None


def _is_clear(expected: Expected, measured: Estimate) -> bool:
    margin = 0 if math.isnan(measured.error) else _CLEAR_ERRORS * measured.error
    return all(abs(measured.value - limit) >= margin for limit in limits_of(expected))


def _as_estimate(measured: Measured) -> Estimate:
    if isinstance(measured, Estimate):
        return Estimate(float(measured.value), float(measured.error))
    numbers = np.asarray(measured, dtype=float)
    if numbers.shape not in ((), (2,)):
        raise InputError(
            f"a measured figure is a number, or a value and its error, not shape {numbers.shape}"
        )
    return Estimate(*numbers.tolist()) if numbers.ndim else Estimate(float(numbers), math.nan)
