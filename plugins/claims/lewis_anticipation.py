"""Lewis 2018, chapter 2: flocking by anticipation."""

import dataclasses
import math
from typing import Any

import numpy as np

from flocking import Simulation, measure
from flocking.claims import Curve, Expected, Finding, Panel, Trial, claim

from . import _figures as fig
from ._figures import Runs

PAPER = "Lewis 2018, ch. 2"

REGIONS = {
    "A": (0.35, 1e5),
    "B": (0.35, 100),
    "C": (0.25, 10),
    "D": (0.75, 1e5),
    "E": (0.75, 100),
    "F": (0.5, 0.1),
}
NEAR_CRITICAL = (0.6, 0.608, 0.613, 0.618, 0.623, 0.628, 0.64)
HORIZONS = (0.25, 1, 3, 10, 100)
NOISES = (0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.55, 0.6, 0.65, 0.7)
SHORT_HORIZON = 10 ** (1 / 3)
COHESIVE_ABOVE = -0.25
# The thesis fits its longest run's slopes from here (Figs 2.4b, 2.8), though it averages the order from 10⁶.
LATEST_FIT_START = 10**5


def _spreading(sim: Simulation, trial: Trial) -> dict[str, Any]:
    result = sim.run(
        trial.steps, warmup=trial.warmup, observe=["density", "neighbour_distance"], every=trial.every
    )

    def slope(name: str, start: int) -> fig.Figure:
        late = result.steps > start
        return fig.pair(measure.cohesion(result.steps[late], result.series[name][late]).exponent)

    start = min(trial.warmup, LATEST_FIT_START)
    kept = np.unique(np.geomspace(1, len(result.steps), 300).astype(int)) - 1
    return {name: (summary.mean, summary.error) for name, summary in result.summary.items()} | {
        "thinning": slope("density", start),
        "parting": slope("neighbour_distance", start),
        "late thinning": slope("density", trial.warmup),
        "late parting": slope("neighbour_distance", trial.warmup),
        "series": {name: x[kept] for name, x in ({"step": result.steps} | result.series).items()},
        "birds": fig.snapshot(sim.positions - sim.positions.mean(axis=0)),
    }


def _flight(steps: int, warmup: int, noise: float, horizon: float, **options: Any) -> Trial:
    options = {"noise": noise, "horizon": horizon, **options}
    return Trial("anticipation", options, steps=steps, warmup=warmup, every=steps // 1000, measure=_spreading)


def _region(full: bool, name: str, **options: Any) -> Trial:
    """A and E take so long to reach their slope of density that they always run in full."""
    steps = 100_000 if full or name in "AE" else 20_000
    return _flight(steps, steps // 4, *REGIONS[name], **options)


def _region_panels(run: Any, *published: float) -> list[Panel]:
    curves = [fig.history("ours", run, "density")]
    curves += [fig.level("paper", run["series"]["step"], density) for density in published]
    return [Panel("step", "density", curves, log="xy"), Panel("x", "y", fig.birds(run["birds"]))]


def _long_flight(full: bool) -> dict[Any, Trial]:
    return {0: _flight(10**7, 10**6, 0.61, 1e12) if full else _flight(100_000, 10_000, 0.61, 1e12)}


def _replicas(trial: Trial, count: int) -> dict[Any, Trial]:
    return {(k,): dataclasses.replace(trial, replica=k) for k in range(count)}


@claim(
    "anticipation-long-order",
    paper=PAPER,
    says="At horizon 10¹² and noise 0.61, the polarisation after 10⁶ steps is 0.698 (Fig. 2.4a).",
    expected=[Expected("polarisation", 0.698, within=0.03, check=0.716)],
    trials=_long_flight,
    note="The thesis finds the order steady from about step 1000 to the end, so a shorter run can tell it.",
)
def long_order(runs: Runs) -> Finding:
    curves = [fig.history("ours", runs[0]), fig.level("paper", runs[0]["series"]["step"], 0.698)]
    slopes = {"exponent of R_d": runs[0]["parting"], "exponent of density": runs[0]["thinning"]}
    return Finding([runs[0]["polarisation"]], [Panel("step", "polarisation", curves, log="x")], slopes)


@claim(
    "anticipation-diffusion",
    paper=PAPER,
    says="At long horizons a flock diffuses: R_d grows as √t, and the density falls as t^−0.973 (Figs 2.4b, "
    "2.8).",
    expected=[
        Expected("exponent of R_d", 0.5, within=0.05),
        Expected("exponent of density", -0.973, within=0.097),
    ],
    trials=lambda full: _replicas(_long_flight(full)[0], 32 if full else 3),
    long=lambda: _replicas(_flight(10**6, LATEST_FIT_START, 0.61, 1e12), 24),
    needs_full="The slopes are still steepening at step 10⁵, where the reduced runs end.",
    note="The thesis shows one run, fitted from step 10⁵ to 10⁷. One run’s slope scatters by more than the "
    "tolerance, so we take the mean of many. The long runs are fitted from step 10⁵ to 10⁶.",
)
def diffusion(runs: Runs) -> Finding:
    def panel(name: str, label: str, power: float) -> Panel:
        series = runs[0,]["series"]
        guide = fig.slope_guide(f"slope {power}", series["step"], series[name][-1], power)
        curves = [fig.history("", run, name) for run in [*runs.values()][:6]]
        return Panel("step", label, [*curves, guide], log="xy")

    return Finding(
        [fig.over_replicas(runs, "parting"), fig.over_replicas(runs, "thinning")],
        [panel("neighbour_distance", "R_d", 0.5), panel("density", "density", -0.973)],
        {"scatter of the exponent of R_d": np.std([run["parting"][0] for run in runs.values()], ddof=1)},
    )


def _critical_trials(rule: str, steps: int, **options: Any) -> dict[Any, Trial]:
    return {
        noise: Trial(rule, {**options, "noise": noise}, steps=steps, warmup=steps // 5, every=5)
        for noise in NEAR_CRITICAL
    }


def _variance_peak(runs: Runs) -> Finding:
    order, variance = ([run[name] for run in runs.values()] for name in ("polarisation", "variance"))
    return Finding(
        [fig.peak(NEAR_CRITICAL, variance)],
        [
            Panel("noise", "polarisation", [fig.curve("", NEAR_CRITICAL, order)]),
            Panel("noise", "its variance", [fig.curve("", NEAR_CRITICAL, variance)]),
        ],
    )


@claim(
    "anticipation-critical-noise",
    paper=PAPER,
    says="At long horizons the variance of the polarisation peaks at noise 0.618 ± 0.002 (Figs 2.6, 2.7).",
    expected=[Expected("noise at the peak", 0.618, within=0.004)],
    trials=lambda full: _critical_trials("anticipation", 250_000 if full else 10_000, horizon=1e8),
    needs_full="The peak is narrow, and it may move as the flock spreads and its neighbours freeze.",
)
def critical_noise(runs: Runs) -> Finding:
    return _variance_peak(runs)


@claim(
    "topological-vicsek-critical-noise",
    paper=PAPER,
    says="The topological Vicsek model loses its order at noise 0.61661 (section 2.3.2).",
    expected=[Expected("noise at the peak of the variance", 0.61661, within=0.02)],
    trials=lambda full: _critical_trials(
        "topological-vicsek", 250_000 if full else 5000, box=32, density=1, speed=0.5
    ),
    note="The figure is Ginelli & Chaté’s (2010) limit for large periodic flocks. Ours has 1024 birds, and "
    "the tolerance allows for that.",
)
def vicsek_critical_noise(runs: Runs) -> Finding:
    return _variance_peak(runs)


def _horizon_trials(full: bool) -> dict[Any, Trial]:
    n, steps = (1024, 250_000) if full else (256, 3000)
    return {
        (horizon, noise): Trial(
            "anticipation",
            {"n": n, "horizon": horizon, "noise": noise},
            steps=steps,
            warmup=steps // 3,
            every=5,
        )
        for horizon in HORIZONS
        for noise in NOISES
    }


@claim(
    "anticipation-short-horizons",
    paper=PAPER,
    says="The critical noise falls with the horizon, and below a horizon of about 0.5 there is no order "
    "(Fig. 2.7).",
    expected=[
        Expected("least rise of the critical noise over horizons 1, 3, 10, 100", above=0),
        Expected("greatest polarisation at horizon 0.25", below=0.3),
    ],
    trials=_horizon_trials,
    note="The critical noise is taken where the polarisation last falls through 0.4.",
)
def short_horizons(runs: Runs) -> Finding:
    order = {horizon: [runs[horizon, noise]["polarisation"] for noise in NOISES] for horizon in HORIZONS}
    critical = [fig.crossing(NOISES, order[horizon], 0.4) for horizon in HORIZONS[1:]]
    return Finding(
        [fig.least(fig.rises(critical)), fig.greatest(order[0.25])],
        [
            Panel("noise", "polarisation", [fig.curve(f"horizon {x}", NOISES, order[x]) for x in HORIZONS]),
            Panel("horizon", "critical noise", [fig.curve("", HORIZONS[1:], critical)], log="x"),
        ],
    )


def _dip_trials(full: bool) -> dict[Any, Trial]:
    """At the thesis's spacing of 0.01 in the noise, about each transition."""
    steps = 100_000 if full else 10_000
    series = ((32, SHORT_HORIZON, 42, 56), (128, SHORT_HORIZON, 42, 56), (128, 1e6, 60, 74))
    schedule: dict[str, Any] = {"steps": steps, "warmup": steps // 4, "every": 5}
    return {
        (n, horizon, x / 100): Trial(
            "anticipation", {"n": n, "horizon": horizon, "noise": x / 100}, **schedule
        )
        for n, horizon, least, most in series
        for x in range(least, most, 1 if horizon < 10 else 2)
    }


@claim(
    "anticipation-binder",
    paper=PAPER,
    says="At horizon 10^(1/3) the Binder cumulant dips below 0 at the transition, further with more birds. "
    "At a long horizon it falls from 2/3 to 1/3 with no dip (Figs 2.2, 2.3).",
    expected=[
        Expected("least Binder cumulant, short horizon, 128 birds", below=0),
        Expected("that of 32 birds less that of 128", above=0),
        Expected("least Binder cumulant, horizon 10⁶, 128 birds", above=0.25),
    ],
    trials=_dip_trials,
    needs_full="The dip comes from rare switches between order and disorder.",
)
def binder_dip(runs: Runs) -> Finding:
    lines: dict[Any, dict[float, fig.Figure]] = {}
    for (n, horizon, noise), run in runs.items():
        lines.setdefault((n, horizon), {})[noise] = run["binder"]
    few, many, far = (fig.least(line.values()) for line in lines.values())
    curves = [fig.curve(f"{n} birds, horizon {y:.3g}", [*x], x.values()) for (n, y), x in lines.items()]
    return Finding([many, fig.difference(few, many), far], [Panel("noise", "Binder cumulant", curves)])


@claim(
    "anticipation-b",
    paper=PAPER,
    says="Region B (noise 0.35, horizon 100) is ordered and cohesive, at a density of about 0.05 (Fig. "
    "2.13).",
    expected=[
        Expected("polarisation", above=0.8, check=0.939),
        Expected("exponent of density", above=COHESIVE_ABOVE),
        Expected("density", 0.05, above=0.05 / 1.5, below=0.05 * 1.5, check=0.040),
    ],
    trials=lambda full: {0: _region(full, "B")},
)
def region_b(runs: Runs) -> Finding:
    run = runs[0]
    return Finding([run["polarisation"], run["thinning"], run["density"]], _region_panels(run, 0.05))


@claim(
    "anticipation-c",
    paper=PAPER,
    says="Region C (noise 0.25, horizon 10) is ordered and dense, at a density of about 3 (Fig. 2.13).",
    expected=[
        Expected("polarisation", above=0.8, check=0.965),
        Expected("density", 3, above=3 / 1.5, below=3 * 1.5, check=0.87),
    ],
    trials=lambda full: {
        0: _region(full, "C"),
        "with 64 birds, as in the phase diagram": _region(full, "C", n=64),
        "with new streaming": _region(full, "C", streaming="new"),
        "with noise that grows as the root of the neighbours": _region(full, "C", noise_scaling="sqrt"),
    },
)
def region_c(runs: Runs) -> Finding:
    readings = {f"density {name}": run["density"] for name, run in runs.items() if name}
    return Finding([runs[0]["polarisation"], runs[0]["density"]], _region_panels(runs[0], 3), readings)


@claim(
    "anticipation-e",
    paper=PAPER,
    says="Region E (noise 0.75, horizon 100) is disordered but cohesive, at a density of about 0.005 (Fig. "
    "2.13).",
    expected=[
        Expected("polarisation", below=0.15, check=0.04),
        Expected("exponent of density", above=COHESIVE_ABOVE),
        Expected("density", 0.005, above=0.005 / 1.5, below=0.005 * 1.5, check=0.0053),
    ],
    trials=lambda full: {0: _region(full, "E")},
)
def region_e(runs: Runs) -> Finding:
    run = runs[0]
    return Finding([run["polarisation"], run["thinning"], run["density"]], _region_panels(run, 0.005))


@claim(
    "anticipation-a",
    paper=PAPER,
    says="Region A (noise 0.35, horizon 10⁵) is ordered, and still spreads after 10⁵ steps (Fig. 2.13).",
    expected=[Expected("polarisation", above=0.8), Expected("exponent of density", below=COHESIVE_ABOVE)],
    trials=lambda full: _replicas(_region(full, "A"), 48 if full else 3),
    needs_full="One run’s slope scatters too widely to decide.",
    note="We take the median slope of many runs, since a rare run that spreads fast would set their mean.",
)
def region_a(runs: Runs) -> Finding:
    slopes = [run["thinning"][0] for run in runs.values()]
    curves = [fig.history("", run, "density") for run in [*runs.values()][:6]]
    return Finding(
        [fig.over_replicas(runs, "polarisation"), fig.median(slopes)],
        [Panel("step", "density", curves, log="xy"), Panel("x", "y", fig.birds(runs[0,]["birds"]))],
        {
            "mean exponent of density": fig.over_replicas(runs, "thinning"),
            "share of the runs that spread": sum(slope < COHESIVE_ABOVE for slope in slopes) / len(slopes),
            "exponent of R_d": fig.median([run["parting"][0] for run in runs.values()]),
        },
    )


@claim(
    "anticipation-df",
    paper=PAPER,
    says="Region D (noise 0.75, horizon 10⁵) is disordered and spreads. Region F (noise 0.5, horizon 0.1) is "
    "disordered and dense (Fig. 2.13).",
    expected=[
        Expected("D, polarisation", below=0.15),
        Expected("D, exponent of density", below=COHESIVE_ABOVE),
        Expected("F, polarisation", below=0.15),
        Expected("F, density", above=1),
    ],
    trials=lambda full: {name: _region(full, name) for name in "DF"},
)
def regions_df(runs: Runs) -> Finding:
    thin, dense = runs["D"], runs["F"]
    return Finding(
        [thin["polarisation"], thin["thinning"], dense["polarisation"], dense["density"]],
        [Panel("x", "y", fig.birds(run["birds"]), title=name) for name, run in runs.items()],
    )


def _diagram_trials(full: bool) -> dict[Any, Trial]:
    noises = (0.2, 0.35, 0.45, 0.7, 0.75, 0.95) if full else (0.2, 0.45, 0.75)
    horizons = [10.0**power for power in (range(8) if full else (0, 1, 2, 4, 7))]
    steps = {y: 100_000 if full or y == 1e7 else 30_000 for y in horizons}
    return {(x, y): _flight(steps[y], steps[y] // 4, x, y, n=64) for x in noises for y in horizons}


@claim(
    "anticipation-phases",
    paper=PAPER,
    says="With 64 birds, short horizons give cohesive flocks and long ones spreading flocks, ordered or "
    "not, and the horizon sets the density (Figs 2.9–2.12).",
    expected=[
        Expected("least exponent of density, horizons up to 100", above=COHESIVE_ABOVE),
        Expected("greatest exponent of density, horizon 10⁷", below=COHESIVE_ABOVE),
        Expected("least ratio of the densities at horizons 10 and 10⁴", above=10),
        Expected("polarisation at noise 0.2, horizon 100", above=0.8),
        Expected("polarisation at noise 0.75, horizon 100", below=0.3),
    ],
    trials=_diagram_trials,
    note="Where between those horizons cohesion ends depends on the length of the run, as the thesis says.",
)
def phases(runs: Runs) -> Finding:
    noises, horizons = (sorted({key[place] for key in runs}) for place in (0, 1))

    def curves(name: str) -> list[Curve]:
        return [fig.curve(f"noise {x}", horizons, (runs[x, y][name] for y in horizons)) for x in noises]

    limit = fig.level("cohesive above", horizons, COHESIVE_ABOVE)
    return Finding(
        [
            fig.least(run["thinning"] for (_, horizon), run in runs.items() if horizon <= 100),
            fig.greatest(runs[noise, 1e7]["thinning"] for noise in noises),
            fig.least(fig.ratio(runs[x, 10]["density"], runs[x, 1e4]["density"]) for x in noises),
            runs[0.2, 100]["polarisation"],
            runs[0.75, 100]["polarisation"],
        ],
        [
            Panel("horizon", "polarisation", curves("polarisation"), log="x"),
            Panel("horizon", "density", curves("density"), log="xy"),
            Panel("horizon", "exponent of density", [*curves("thinning"), limit], log="x"),
        ],
    )


def _lopsidedness(sim: Simulation, trial: Trial) -> dict[str, Any]:
    positions = np.array([flock.positions for flock in trial.flocks(sim)])
    return dataclasses.asdict(measure.neighbour_anisotropy(positions, bins=100))


def _edge_trials(full: bool) -> dict[Any, Trial]:
    """Always the thesis's run, which is cheap."""
    steps, warmup = 50_000, 40_000
    options = {"noise": 0.75, "horizon": 100}
    return {0: Trial("anticipation", options, steps=steps, warmup=warmup, every=10, measure=_lopsidedness)}


@claim(
    "anticipation-edge",
    paper=PAPER,
    says="The mean direction to a bird’s neighbours is near 0 in the bulk, and points to the centre at the "
    "edge (Figs 2.14, 2.15).",
    expected=[
        Expected("its inward part, inner half of the radius", 0, within=0.05),
        Expected("its inward part at the edge", above=0.5),
        Expected("that part over its length at the edge", above=0.9),
    ],
    trials=_edge_trials,
    note="The edge is the last of the thesis’s 100 bins, where it has the inward part approach 1. Neighbours "
    "spread evenly over a half plane give only 2/π, so its figure may show the cosine, our third quantity.",
)
def edge(runs: Runs) -> Finding:
    found = {name: np.array(values, dtype=float) for name, values in runs[0].items()}
    distance, inward, error = found["distance"], found["inward"], found["inward_error"]
    curves = [
        Curve("length", distance, found["magnitude"], found["magnitude_error"]),
        Curve("inward part", distance, inward, error),
    ]
    return Finding(
        [np.nanmean(inward[distance < 0.5]), (inward[-1], error[-1]), inward[-1] / found["magnitude"][-1]],
        [Panel("distance from the centre over the furthest bird’s", "mean direction to neighbours", curves)],
        {"its inward part at the edge, on the hull alone": found["hull_inward"][-1]},
    )


def _inference(sim: Simulation, trial: Trial) -> dict[str, Any]:
    """A neighbour's inferred velocity times its true one a step ago, as printed, and its present one."""
    rows = []
    for _ in range(trial.steps // trial.every):
        sim.run(trial.every - 1, every=trial.every - 1)
        before = sim.flock.velocities
        sim.run(1)
        flock, graph = sim.flock, sim.flock.voronoi()
        products = ((flock.last_velocities * true).sum(axis=1) for true in (before, flock.velocities))
        rows.append([np.mean(graph.sum(product) / graph.counts) for product in products])
    printed, present = np.transpose(rows)
    steps, late = trial.every * np.arange(1, len(rows) + 1), slice(len(rows) // 2, None)
    return {
        "printed": (printed[late].mean(), math.nan),
        "present": fig.time_mean(present[late]),
        "series": {"step": steps, "printed": printed, "present": present},
    }


@claim(
    "anticipation-inference",
    paper=PAPER,
    says="A neighbour’s last displacement tells its velocity: their mean product is 0.950 for 64 birds at "
    "horizon 10⁶ and noise 0.05 (Fig. 2.16).",
    expected=[Expected("mean product, second half of the run", 0.950, within=0.03)],
    trials=lambda full: {
        (k,): Trial(
            "anticipation",
            {"n": 64, "horizon": 1e6, "noise": 0.05},
            steps=100_000,
            every=200,
            replica=k,
            measure=_inference,
        )
        for k in range(4)
    },
    note="The printed product is of the inferred and the true velocity at the same step, which equations 2.3 "
    "and 2.6 make equal. With the velocity of one step later it wanders from −1 to 1: a bird takes its "
    "neighbours’ headings of two steps before, so even and odd steps are two flocks that drift apart.",
)
def inference(runs: Runs) -> Finding:
    curves = [fig.history("as printed", runs[0,], "printed")]
    curves += [fig.history(f"one step later, run {k + 1}", run, "present") for (k,), run in runs.items()]
    guide = fig.level("paper", runs[0,]["series"]["step"], 0.95)
    return Finding(
        [np.mean([run["printed"][0] for run in runs.values()])],
        [Panel("step", "mean product", [*curves, guide])],
        {"with the velocity of one step later": fig.over_replicas(runs, "present")},
    )
