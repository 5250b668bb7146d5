"""A judgement in words, the same on a terminal and in the report."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flocking._support.wording import counted
from flocking.claims._claim import Expected
from flocking.claims._judgement import VERDICTS, Judgement
from flocking.claims._trial import Trial, rule_name
from flocking.measure import Estimate

_MOST_LISTED = 14


def expectation(expected: Expected) -> str:
    if expected.within is not None:
        return f"{expected.value:g} ± {expected.within:g}"
    if expected.above is None or expected.below is None:
        limits = f"below {expected.below:g}" if expected.above is None else f"above {expected.above:g}"
    else:
        limits = f"{expected.above:.4g} to {expected.below:.4g}"
    return limits if expected.value is None else f"{expected.value:g} ({limits})"


def measurement(estimate: Estimate) -> str:
    """To the second digit of the error, or to four digits of the value if that is coarser."""
    value, error = estimate.value, estimate.error
    if not math.isfinite(value):
        return "none found"
    if not 0 < error < math.inf:
        return f"{value:.3g}" if abs(value) < 1000 else f"{value:.0f}"
    place = max(math.floor(math.log10(error)) - 1, math.floor(math.log10(abs(value) or error)) - 3)
    if place < -6:
        return f"{value:.3g} ± {error:.1g}"
    digits = max(-place, 0)
    return f"{value:.{digits}f} ± {max(error, 10.0**-digits):.{digits}f}"


def figures(judgement: Judgement) -> Iterator[tuple[str, Expected, Estimate]]:
    """The judged figures by name. Each is followed by the other readings that change it."""
    for place, (expected, found) in enumerate(
        zip(judgement.claim.expected, judgement.measured, strict=False)
    ):
        yield expected.quantity, expected, found
        for name, others in judgement.readings.items():
            if measurement(others[place]) != measurement(found):
                yield f"… {name}", expected, others[place]


def check(name: str, expected: Expected) -> str:
    """The independent figure, which belongs to the first reading alone."""
    return "" if expected.check is None or name != expected.quantity else f"{expected.check:g}"


def tally(judgements: Sequence[Judgement]) -> str:
    """The papers' claims by verdict, and then our own questions."""
    parts = []
    for question, title in ((False, ""), (True, "open questions, ")):
        if counts := Counter(each.verdict for each in judgements if bool(each.claim.question) == question):
            parts.append(title + ", ".join(f"{x}: {counts[x]}" for x in VERDICTS if counts[x]))
    return "; ".join(parts)


def settings(trials: Sequence[Trial]) -> list[str]:
    """A line for each rule and set of options, with every value that they take."""
    groups: dict[tuple[str, ...], list[Trial]] = {}
    for trial in trials:
        groups.setdefault((rule_name(trial), *sorted(trial.options)), []).append(trial)
    lines = []
    for (rule, *_), members in groups.items():
        rows = [{**trial.options, "steps": trial.steps, "warmup": trial.warmup} for trial in members]
        parts = [f"{name} {_listed([row[name] for row in rows])}" for name in rows[0]]
        lines.append(f"{rule}, {counted(len(members), 'run')}: {'; '.join(parts)}")
    return lines


def _listed(values: Sequence[Any]) -> str:
    texts = list(dict.fromkeys(map(_setting, values)))
    return ", ".join(texts if len(texts) <= _MOST_LISTED else [*texts[:3], "…", texts[-1]])


def _setting(value: Any) -> str:
    if np.ndim(value):
        return " × ".join(map(_setting, value)) if np.ndim(value) == 1 and len(value) <= 3 else "given"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
