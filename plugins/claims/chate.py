"""Chaté, Ginelli, Grégoire, Peruani & Raynaud 2008: variations on the Vicsek model."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from flocking import Simulation, measure
from flocking.claims import Curve, Expected, Finding, Panel, Trial, claim

from . import _figures as fig
from ._figures import Runs

PAPER = "Chaté et al. 2008"

NEAR_CRITICAL = (0.44, 0.46, 0.47, 0.475, 0.48, 0.485, 0.49, 0.5)
DENSITIES = tuple(2.0**-k for k in range(8, 1, -1))
LOWEST, HIGHER = DENSITIES[:4], DENSITIES[3:]
COUPLINGS = (0.1, 0.3, 1, 3, 10, 30)
# By dimension and kind of noise, roughly the critical noise: a factor, the power of the higher densities, and
# that of the lowest.
DILUTE_GUESSES = {
    (2, "angular"): (0.46, 0.46, 0.5),
    (3, "angular"): (0.56, 0.89, 1),
    (3, "vectorial"): (0.97, 0.36, 0.5),
}


def _aligned(rule: str, steps: int, options: dict[str, Any], **more: Any) -> Trial:
    more = {"warmup": steps // 2, "every": max(steps // 2000, 5)} | more
    return Trial(rule, {**options, "start": "aligned"}, steps=steps, **more)


@claim(
    "vicsek-order",
    paper=PAPER,
    says="At density 2 and noise 0.25, a box of side 64 is well ordered (Fig. 1a).",
    expected=[Expected("polarisation", 0.823, within=0.01, check=0.823)],
    trials=lambda full: {0: _aligned("vicsek", 100_000 if full else 4000, {})},
    note="The paper prints no number, so the expected one is an independent implementation’s.",
)
def order(runs: Runs) -> Finding:
    return Finding([runs[0]["polarisation"]], [Panel("step", "polarisation", [fig.history("", runs[0])])])


@claim(
    "vicsek-discontinuous",
    paper=PAPER,
    says="In a box of side 256 the transition is discontinuous, and the Binder cumulant dips sharply (Fig. "
    "1a).",
    expected=[Expected("least Binder cumulant", below=0.15)],
    trials=lambda full: {
        noise: _aligned("vicsek", 2 * 10**7 if full else 10_000, {"box": 256 if full else 32, "noise": noise})
        for noise in NEAR_CRITICAL
    },
    needs_full="Small boxes look continuous, and a large one switches between its states only rarely.",
    note="Disorder alone gives a Binder cumulant of 1/3.",
)
def discontinuous(runs: Runs) -> Finding:
    order, binder = ([run[name] for run in runs.values()] for name in ("polarisation", "binder"))
    curves = [
        fig.curve("polarisation", NEAR_CRITICAL, order),
        fig.curve("Binder cumulant", NEAR_CRITICAL, binder),
    ]
    return Finding([fig.least(binder)], [Panel("noise", "order", curves)])


def _banded(sim: Simulation, trial: Trial) -> dict[str, Any]:
    positions, velocities = np.array([(x.positions, x.velocities) for x in trial.flocks(sim)]).swapaxes(0, 1)
    return {
        "profile": dataclasses.asdict(measure.band_profile(positions, velocities, sim.parameters["box"])),
        "polarisation": fig.time_mean(measure.polarisation(velocities)),
        "birds": fig.snapshot(sim.positions),
    }


def _band_trials(full: bool) -> dict[Any, Trial]:
    box, steps = ((1024, 256), 50_000) if full else ((256, 32), 12_000)
    options = {"box": box, "noise": 0.42}
    return {0: _aligned("vicsek", steps, options, warmup=steps * 3 // 4, every=steps // 200, measure=_banded)}


@claim(
    "vicsek-bands",
    paper=PAPER,
    says="At noise 0.42, dense ordered bands travel through a thin disordered gas (Fig. 1d).",
    expected=[
        Expected("density, crest over trough", above=3),
        Expected("order, crest less trough", above=0.25),
    ],
    trials=_band_trials,
)
def bands(runs: Runs) -> Finding:
    profile = runs[0]["profile"]
    density, order = ([*zip(profile[x], profile[f"{x}_error"], strict=True)] for x in ("density", "order"))
    crest, trough = np.argmax(profile["density"]), np.argmin(profile["density"])
    curves = [
        fig.curve("density", profile["position"], density),
        fig.curve("order", profile["position"], order),
    ]
    return Finding(
        [fig.ratio(density[crest], density[trough]), fig.difference(order[crest], order[trough])],
        [
            Panel("distance ahead of the crest", "profile", curves),
            Panel("x", "y", fig.birds(runs[0]["birds"])),
        ],
    )


def _sheet_trials(full: bool) -> dict[Any, Trial]:
    box, steps = ((256, 64, 64), 40_000) if full else ((96, 24, 24), 6000)
    options = {"dim": 3, "box": box, "density": 0.5, "noise": 0.25}
    return {
        0: _aligned("vicsek", steps, options, warmup=steps * 3 // 4, every=steps // 100, measure=_sheeted)
    }


def _sheeted(sim: Simulation, trial: Trial) -> dict[str, Any]:
    """The flock flies along x. A sheet fills its cross-section evenly, where a blob or a tube does not."""
    found, sides = _banded(sim, trial), np.broadcast_to(sim.parameters["box"], 3)
    columns = np.histogramdd(sim.positions[:, 1:], bins=4, range=[(0, side) for side in sides[1:]])[0]
    return found | {"filling": columns.min() / columns.mean()}


@claim(
    "vicsek-sheets",
    paper=PAPER,
    says="In 3D, near the transition, dense ordered sheets span the box and travel through a thin disordered "
    "gas (section 1).",
    expected=[
        Expected("density, crest over trough", above=3),
        Expected("order, crest less trough", above=0.25),
        Expected("birds in the emptiest sixteenth of the cross-section, over the mean", above=0.5),
    ],
    trials=_sheet_trials,
    note="The paper says that sheets exist, and gives no settings. We take density 1/2 and noise 0.25.",
)
def sheets(runs: Runs) -> Finding:
    found = bands.assess(runs)
    return Finding([*found.measured, runs[0]["filling"]], found.panels)


def _counted(sim: Simulation, trial: Trial) -> dict[str, Any]:
    positions = np.array([flock.positions for flock in trial.flocks(sim)])
    found = measure.number_fluctuations(positions, sim.parameters["box"])
    return dataclasses.asdict(found) | {"birds": fig.snapshot(sim.positions)}


def _fluctuation_trials(rule: str, box: int, steps: int) -> dict[Any, Trial]:
    return {0: _aligned(rule, steps, {"box": box}, every=steps // 200, measure=_counted)}


def _fluctuations(run: Any, power: float) -> Finding:
    number, deviation = np.array(run["number"]), np.array(run["deviation"])
    fitted = number <= run["between"][1]
    guides = [
        fig.slope_guide(f"slope {power}", number[fitted], deviation[fitted].max(), power),
        Curve("random points", number, np.sqrt(number), style="guide"),
    ]
    curves = [Curve("ours", number, deviation, run["deviation_error"], "points"), *guides]
    return Finding(
        [(run["exponent"]["value"], run["exponent"]["error"])],
        [Panel("mean number n", "Δn", curves, log="xy"), Panel("x", "y", fig.birds(run["birds"]))],
    )


@claim(
    "vicsek-fluctuations",
    paper=PAPER,
    says="In the ordered phase, at noise 0.25, number fluctuations are giant: Δn grows as n^0.8 (Fig. 1c).",
    expected=[Expected("exponent", 0.8, within=0.08)],
    trials=lambda full: _fluctuation_trials("vicsek", *((256, 20_000) if full else (128, 8000))),
    note="The fit runs from 10 birds to a sixteenth of the flock.",
)
def vicsek_fluctuations(runs: Runs) -> Finding:
    return _fluctuations(runs[0], 0.8)


def _dilute_trials(n: int, steps: int, noises: int, dim: int) -> dict[Any, Trial]:
    """Birds meet rarely at the lowest densities, so those runs are twice as long."""
    trials = {}
    for kind in (kind for space, kind in DILUTE_GUESSES if space == dim):
        factor, power, lower = DILUTE_GUESSES[dim, kind]
        for density in DENSITIES:
            guess = factor * max(density, HIGHER[0]) ** power * min(density / HIGHER[0], 1) ** lower
            for noise in (np.geomspace(0.72, 1.2, noises) * guess).round(4).tolist():
                options = {"dim": dim, "n": n, "density": density, "noise": noise, "noise_kind": kind}
                length = steps if density in HIGHER else 2 * steps
                trials[dim, kind, n, density, noise] = _aligned("vicsek", length, options)
    return trials


def _dilute_series(n: int, steps: int, noises: int) -> dict[Any, Trial]:
    """`n` birds, and in 2D also four times as many, to show whether the size still matters."""
    return (
        _dilute_trials(n, steps, noises, 3)
        | _dilute_trials(n, 2 * steps, noises, 2)
        | _dilute_trials(4 * n, 2 * steps, noises, 2)
    )


@claim(
    "vicsek-low-density",
    paper=PAPER,
    says="At low density the critical noise grows as ρ^(1/d) (Fig. 1b).",
    expected=[
        Expected("exponent in 2D", 1 / 2, within=0.05),
        Expected("exponent in 3D", 0.333, within=0.033),
    ],
    trials=lambda full: _dilute_series(32_768, 250_000, 15) if full else _dilute_series(128, 2000, 5),
    long=lambda: _dilute_series(2048, 8000, 6),
    omits="what its noise means in 3D",
    needs_full="The law is for the limit of large boxes, and a small flock orders by gathering in one "
    "cluster.",
    note="The critical noise is taken where the polarisation falls through 0.3. The law is for small enough "
    "densities, so we judge those from 1/256 to 1/32, and also report those from 1/32 to 1/4. The figure is "
    "2D. In 3D we first read the noise as a share of the solid angle, then as a share of a cone’s angle, and "
    "then as the vectorial noise of equation 4. There is no verdict if four times the birds move the 2D "
    "exponent by more than its tolerance.",
)
def low_density(runs: Runs) -> Finding:
    def critical(*series: Any) -> list[fig.Figure]:
        lines = (
            {key[4]: run["polarisation"] for key, run in runs.items() if key[:4] == (*series, density)}
            for density in DENSITIES
        )
        return [fig.crossing(list(line), list(line.values()), 0.3) for line in lines]

    small, large = min(key[2] for key in runs), max(key[2] for key in runs)
    solid = critical(3, "angular", small)
    found: dict[str, list[fig.Figure]] = {
        "2D": critical(2, "angular", large),
        "3D, solid angle": solid,
        "3D, a cone’s angle": [
            (math.acos(1 - 2 * x) / math.pi, error / math.pi / math.sqrt(x * (1 - x))) for x, error in solid
        ],
        "3D, vectorial": critical(3, "vectorial", small),
    }
    flat, first, cone, vectorial = (fig.exponent(LOWEST, each[: len(LOWEST)]) for each in found.values())
    fewer = fig.exponent(LOWEST, critical(2, "angular", small)[: len(LOWEST)])
    higher = {f"{name}, from 1/32": fig.exponent(HIGHER, x[-len(HIGHER) :]) for name, x in found.items()}
    curves = [fig.curve(name, DENSITIES, figures) for name, figures in found.items()]
    guides = [
        fig.slope_guide("slope 1/2", DENSITIES, found["2D"][-1][0], 1 / 2),
        fig.slope_guide("slope 1/3", DENSITIES, found["3D, vectorial"][-1][0], 1 / 3),
    ]
    return Finding(
        [flat, first],
        [Panel("density", "critical noise", [*curves, *guides], log="xy")],
        {f"2D, {small} birds": fewer} | higher,
        readings={"as a cone’s angle": [flat, cone], "with vectorial noise": [flat, vectorial]},
        doubt="" if abs(flat[0] - fewer[0]) <= 0.05 else "The exponent still changes with the flock’s size.",
    )


def _nematic_trials(full: bool) -> dict[Any, Trial]:
    steps, more = (40_000 if full else 3000), {"observe": ["nematic_order"]}
    return {
        "2D": _aligned("nematic", steps, {"box": 256}, **more),
        "3D": _aligned("nematic", steps, {"dim": 3, "box": 50, "density": 1 / 8, "noise": 0.05}, **more),
    } | {
        f"in a cone of half-angle {name}, box 32": _aligned(
            "nematic", steps, {"dim": 3, "box": 32, "density": 1 / 8, "noise": 1 - math.cos(angle)}, **more
        )
        for name, angle in (("πη", 0.05 * math.pi), ("πη/2", 0.025 * math.pi))
    }


@claim(
    "nematic-order",
    paper=PAPER,
    says="Apolar birds are nematically ordered in 2D (box 256, density 1/2, noise 0.08) and in 3D (box 50, "
    "density 1/8, noise 0.05) (Fig. 2).",
    expected=[Expected("nematic order in 2D", above=0.5), Expected("nematic order in 3D", above=0.5)],
    trials=_nematic_trials,
    omits="what its noise means in 3D",
    note="The runs start aligned. An independent implementation gave 0.91 in 2D, in a box of side 64. The "
    "first reading in 3D is a cap of solid angle 2πη, and the others take η for a share of an angle.",
)
def nematic_order(runs: Runs) -> Finding:
    curves = [fig.history(name, run, "nematic_order") for name, run in runs.items()]
    order = {name: run["nematic_order"] for name, run in runs.items()}
    flat, first = order.pop("2D"), order.pop("3D")
    readings = {name: [flat, figure] for name, figure in order.items()}
    return Finding([flat, first], [Panel("step", "nematic order", curves)], readings=readings)


def _counted_by_quarters(sim: Simulation, trial: Trial) -> dict[str, Any]:
    """As `_counted`, over the second half of the run, and with the exponent of each quarter."""
    positions, box = np.array([flock.positions for flock in trial.flocks(sim)]), sim.parameters["box"]
    quarters = [fig.pair(measure.number_fluctuations(x, box).exponent) for x in np.array_split(positions, 4)]
    found = measure.number_fluctuations(positions[len(positions) // 2 :], box)
    return dataclasses.asdict(found) | {"quarters": quarters, "birds": fig.snapshot(sim.positions)}


def _nematic_counts(box: int, steps: int) -> dict[Any, Trial]:
    """With the whole arc birds cross their axis faster, so that run is half as long."""
    arcs: dict[str, tuple[int, dict[str, Any]]] = {
        "half": (steps, {}),
        "whole": (steps // 2, {"noise": 0.16}),
    }
    return {
        arc: _aligned("nematic", t, {"box": box, **x}, warmup=0, every=t // 240, measure=_counted_by_quarters)
        for arc, (t, x) in arcs.items()
    }


@claim(
    "nematic-fluctuations",
    paper=PAPER,
    says="In the 2D nematic phase, Δn grows in proportion to n (Fig. 2a).",
    expected=[Expected("exponent", 1, within=0.1)],
    trials=lambda full: _nematic_counts(*((256, 2_400_000) if full else (64, 48_000))),
    long=lambda: _nematic_counts(256, 960_000),
    omits="whether the noise of an axis covers half the arc",
    needs_full="The exponent is that of large windows, whose counts change only by diffusion.",
    note="The paper defines the noise only for polar birds, as an arc of 2πη. The first reading halves it, "
    "as its figure for rods requires. It gives no length of run. The exponent is that of the second half, "
    "and there is no verdict if it moves by more than half its tolerance over the last three quarters.",
)
def nematic_fluctuations(runs: Runs) -> Finding:
    found = {arc: _fluctuations(run, 1) for arc, run in runs.items()}
    quarters = {arc: run["quarters"] for arc, run in runs.items()}
    drift = max(np.ptp([exponent for exponent, _ in each[1:]]) for each in quarters.values())
    return Finding(
        found["half"].measured,
        [dataclasses.replace(x, title=f"{arc} arc") for arc, each in found.items() for x in each.panels],
        {
            f"{arc} arc, exponent in quarter {k + 1}": figure
            for arc, each in quarters.items()
            for k, figure in enumerate(each)
        },
        readings={"with the whole arc": found["whole"].measured},
        doubt="" if drift <= 0.05 else "The exponent has not settled.",
    )


def _switching(sim: Simulation, trial: Trial) -> dict[str, Any]:
    nematic, polar, best = [], [], sim.flock
    for flock in trial.flocks(sim):
        nematic.append(measure.nematic_order(flock.velocities))
        polar.append(measure.polarisation(flock.velocities))
        best = flock if nematic[-1] == max(nematic) else best
    slabs = measure.band_profile(best.positions, None, sim.parameters["box"], bins=16).density
    dense = slabs > (slabs.max() + slabs.min()) / 2
    return {
        "series": {"step": trial.warmup + trial.every * np.arange(1, len(polar) + 1), "nematic": nematic},
        "polarisation": fig.time_mean(polar),
        "bands": np.count_nonzero(dense & ~np.roll(dense, 1)),
        "birds": fig.snapshot(best.positions),
    }


def _bimodality(values: Any) -> fig.Figure:
    """(skewness² + 1)/kurtosis, with its error from leaving out each tenth of the series."""

    def coefficient(x: Any) -> float:
        scores = (x - x.mean()) / x.std()
        return float((np.mean(scores**3) ** 2 + 1) / np.mean(scores**4))

    tenths = np.array_split(np.arange(len(values)), 10)
    return coefficient(values), 3 * float(np.std([coefficient(np.delete(values, part)) for part in tenths]))


def _rod_trials(box: int, steps: int) -> dict[Any, Trial]:
    schedule: dict[str, Any] = {"steps": steps, "warmup": steps // 10, "every": steps // 2000}
    return {0: Trial("rods", {"box": box, "noise": 0.2395}, measure=_switching, **schedule)}


@claim(
    "rods-bimodal",
    paper=PAPER,
    says="Rods at density 1/4 and noise 0.2395 switch between disorder and one nematic band, with no polar "
    "order (Fig. 3).",
    expected=[
        Expected("bimodality coefficient of the nematic order", above=0.555),
        Expected("polarisation", below=0.1),
        Expected("bands in the most ordered frame", 1, within=0.5),
    ],
    trials=lambda full: _rod_trials(*((256, 5 * 10**6) if full else (96, 40_000))),
    long=lambda: _rod_trials(256, 2 * 10**6),
    needs_full="That noise is the transition’s in a box of side 256, where switches are rare.",
    note="The coefficient is (skewness² + 1)/kurtosis: 1/3 for a Gaussian, 5/9 for a flat distribution, and "
    "1 for two sharp peaks. The noise covers half the arc that it does in the polar model. The count of "
    "bands means nothing in a frame without order.",
)
def rods(runs: Runs) -> Finding:
    run, series = runs[0], np.array(runs[0]["series"]["nematic"])
    shares, edges = np.histogram(series, 25, density=True)
    return Finding(
        [_bimodality(series), run["polarisation"], run["bands"]],
        [
            Panel("step", "nematic order", [fig.history("", run, "nematic")]),
            Panel("nematic order", "distribution", [Curve("", (edges[1:] + edges[:-1]) / 2, shares)]),
            Panel("x", "y", fig.birds(run["birds"]), title="the most ordered frame"),
        ],
        {"mean nematic order": fig.time_mean(series)},
    )


def _wandering(sim: Simulation, trial: Trial) -> dict[str, Any]:
    positions, velocities = np.array([(x.positions, x.velocities) for x in trial.flocks(sim)]).swapaxes(0, 1)
    times = trial.every * np.arange(len(positions))
    return {
        "displacement": dataclasses.asdict(measure.displacement(positions, times)),
        "polarisation": fig.time_mean(measure.polarisation(velocities)),
        "largest": measure.clusters(sim.positions, link=1.0).largest.value,
        "birds": fig.snapshot(sim.positions - sim.positions.mean(axis=0)),
    }


def _droplet_trials(full: bool) -> dict[Any, Trial]:
    steps, size = (20_000, {}) if full else (3000, {"n": 1000})
    readings: dict[str, dict[str, Any]] = {"velocities": {}, "headings": {"alignment": 31.5 / 0.05}}
    return {
        name: _aligned("cohesive", steps, size | x, warmup=steps // 3, every=10, measure=_wandering)
        for name, x in readings.items()
    }


@claim(
    "cohesive-droplet",
    paper=PAPER,
    says="With cohesion, 4096 birds in 3D form a moving droplet, in which the squared displacement about the "
    "centre grows as t^1.7, against t^(4/3) in 2D (Fig. 4).",
    expected=[
        Expected("share of the birds in one piece", above=0.9),
        Expected("polarisation", above=0.3),
        Expected("exponent across the heading, lags 20 to 320", 1.7, within=0.17),
    ],
    trials=_droplet_trials,
    omits="the speed, which scales α",
    needs_full="A droplet of the paper’s size takes some 20,000 steps to change its shape.",
    note="The speed and lengths are those of Grégoire, Chaté & Tu (2003). The first reading has α multiply "
    "velocities, as printed, and the other unit headings. The paper gives no parameter in 2D, so its 4/3 is "
    "untested. An independent implementation gave 200 birds a polarisation of 0.60.",
)
def droplet(runs: Runs) -> Finding:
    def figures(run: Any) -> list[Any]:
        lags, squares = run["displacement"]["lag"], run["displacement"]["across_heading"]
        kept = [place for place, lag in enumerate(lags) if 20 <= lag <= 320]
        power = fig.exponent([lags[k] for k in kept], [(squares[k], 0) for k in kept])[0]
        return [run["largest"], run["polarisation"], power]

    found = {name: run["displacement"] for name, run in runs.items()}
    curves = [Curve(f"α on {name}", each["lag"], each["across_heading"]) for name, each in found.items()]
    guide = fig.slope_guide(
        "slope 1.7", found["headings"]["lag"], found["headings"]["across_heading"][-1], 1.7
    )
    return Finding(
        figures(runs["velocities"]),
        [
            Panel("lag", "squared displacement across the heading", [*curves, guide], log="xy"),
            *(Panel("x", "y", fig.birds(run["birds"]), title=f"α on {name}") for name, run in runs.items()),
        ],
        readings={"with α on headings": figures(runs["headings"])},
    )


def _swimmer_trials(box: int, steps: int, couplings: Sequence[float] = COUPLINGS) -> dict[Any, Trial]:
    kinds: dict[str, dict[str, Any]] = {"angular": {}, "vectorial": {"noise_kind": "vectorial", "noise": 0.3}}
    schedule: dict[str, Any] = {"every": steps // 200, "measure": _banded}
    return {
        (kind, x): _aligned("hydrodynamic", steps, {"box": box, "coupling": x, **noise}, **schedule)
        for kind, noise in kinds.items()
        for x in couplings
    }


def _crowding(birds: Any) -> float:
    """The density that a bird finds in its cell, of 16 × 16 in the box, over the mean: 1 in an even flock."""
    counts = np.histogram2d(birds[0], birds[1], bins=16)[0]
    return float((counts * (counts - 1)).mean() / counts.mean() ** 2)


@claim(
    "hydrodynamic-reentry",
    paper=PAPER,
    says="Bands survive a weak coupling to the fluid, order is lost at more, and it returns as dense blobs "
    "at still more (Fig. 5).",
    expected=[
        Expected("polarisation at a weak coupling, 0.3", above=0.25),
        Expected("least polarisation", below=0.15),
        Expected("greatest polarisation at a coupling beyond that", above=0.25),
    ],
    trials=lambda full: _swimmer_trials(*((256, 12_000) if full else (96, 4000))),
    long=lambda: _swimmer_trials(256, 4000, COUPLINGS[:-1]),
    omits="the couplings and the kind of noise",
    needs_full="The flow is long-ranged and bands need room, so the box matters.",
    note="Angular noise of 0.3 is disordered even uncoupled, so the first reading takes half that arc. "
    "Vectorial noise has the printed 0.3. Crowding is the density that a bird finds about itself, over the "
    "mean: dense blobs would take it far above 1.",
)
def reentry(runs: Runs) -> Finding:
    couplings = sorted({x for _, x in runs})
    order = {kind: [runs[kind, x]["polarisation"] for x in couplings] for kind, _ in runs}

    def figures(kind: str, weak: float) -> list[fig.Figure]:
        lowest = order[kind].index(fig.least(order[kind]))
        return [
            runs[kind, weak]["polarisation"],
            order[kind][lowest],
            fig.greatest(order[kind][lowest + 1 :]),
        ]

    shown = [key for key in runs if key[1] in (couplings[0], couplings[-1])]
    return Finding(
        figures("angular", 0.3),
        [
            Panel(
                "coupling", "polarisation", [fig.curve(k, couplings, x) for k, x in order.items()], log="x"
            ),
            *(Panel("x", "y", fig.birds(runs[k, x]["birds"]), title=f"{k}, coupling {x}") for k, x in shown),
        ],
        {f"crowding, {k} noise, coupling {x}": _crowding(runs[k, x]["birds"]) for k, x in runs if x >= 3},
        readings={
            "with 0.1 as the weak coupling": figures("angular", 0.1),
            "with vectorial noise": figures("vectorial", 0.3),
        },
    )
