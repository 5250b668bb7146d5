"""Chaté, Ginelli, Grégoire, Peruani & Raynaud 2008: variations on the Vicsek model."""

import dataclasses
import math
from typing import Any

import numpy as np

from flocking import Simulation, measure
from flocking.claims import Curve, Expected, Finding, Panel, Trial, claim

from . import _figures as fig
from ._figures import Runs

PAPER = "Chaté et al. 2008"

NEAR_CRITICAL = (0.44, 0.46, 0.47, 0.475, 0.48, 0.485, 0.49, 0.5)
LOW_DENSITIES = (1 / 32, 1 / 16, 1 / 8, 1 / 4)
COUPLINGS = (0, 0.1, 0.3, 1, 3, 10, 30)
DROPLET_READINGS: dict[str, dict[str, Any]] = {
    "1000 birds, α on headings": {"n": 1000, "alignment": 31.5 / 0.05},
    "1000 birds, speed 0.5": {"n": 1000, "speed": 0.5},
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


def _dilute_trials(full: bool) -> dict[Any, Trial]:
    """The noises span a wide range about the mean-field estimate, whichever exponent holds."""
    n, steps = (32_768, 500_000) if full else (500, 5000)
    return {
        (dim, density, noise): _aligned(
            "vicsek", steps, {"dim": dim, "n": n, "density": density, "noise": noise}
        )
        for dim in (2, 3)
        for density in LOW_DENSITIES
        for noise in (np.geomspace(0.2, 1.6, 15 if full else 6) * 0.6 * math.sqrt(density)).round(4).tolist()
    }


@claim(
    "vicsek-low-density",
    paper=PAPER,
    says="At low density the critical noise grows as ρ^(1/d) (Fig. 1b).",
    expected=[
        Expected("exponent in 2D", 1 / 2, within=0.05),
        Expected("exponent in 3D", 0.333, within=0.033),
    ],
    trials=_dilute_trials,
    needs_full="The law is for the limit of large boxes, and a small flock orders by gathering in one "
    "cluster.",
    note="The critical noise is taken where the polarisation falls through 0.3. In 3D our noise is a share "
    "of the solid angle, so it grows as the square of an angle.",
)
def low_density(runs: Runs) -> Finding:
    def critical(dim: int, density: float) -> fig.Figure:
        line = {key[2]: run["polarisation"] for key, run in runs.items() if key[:2] == (dim, density)}
        return fig.crossing(list(line), list(line.values()), 0.3)

    found = {dim: [critical(dim, density) for density in LOW_DENSITIES] for dim in (2, 3)}
    curves = [fig.curve(f"{dim}D", LOW_DENSITIES, found[dim]) for dim in found]
    guides = [fig.slope_guide(f"slope 1/{dim}", LOW_DENSITIES, found[dim][-1][0], 1 / dim) for dim in found]
    return Finding(
        [fig.exponent(LOW_DENSITIES, figures) for figures in found.values()],
        [Panel("density", "critical noise", [*curves, *guides], log="xy")],
    )


def _nematic_trials(full: bool) -> dict[Any, Trial]:
    steps, more = (40_000 if full else 3000), {"observe": ["nematic_order"]}
    return {
        "2D": _aligned("nematic", steps, {"box": 256}, **more),
        "3D": _aligned("nematic", steps, {"dim": 3, "box": 50, "density": 1 / 8, "noise": 0.05}, **more),
    } | {
        f"3D, box 32, cone of half-angle {name}": _aligned(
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
    note="The runs start aligned. An independent implementation gave 0.91 in 2D, in a box of side 64. The "
    "paper does not define its noise in 3D. The verdict is on a cap of solid angle 2πη; the other readings "
    "take η for a share of an angle.",
)
def nematic_order(runs: Runs) -> Finding:
    curves = [fig.history(name, run, "nematic_order") for name, run in runs.items()]
    order = {name: run["nematic_order"] for name, run in runs.items()}
    return Finding([order.pop("2D"), order.pop("3D")], [Panel("step", "nematic order", curves)], order)


@claim(
    "nematic-fluctuations",
    paper=PAPER,
    says="In the 2D nematic phase, Δn grows in proportion to n (Fig. 2a).",
    expected=[Expected("exponent", 1, within=0.1)],
    trials=lambda full: _fluctuation_trials("nematic", *((256, 2 * 10**6) if full else (64, 40_000))),
    needs_full="The exponent is that of large windows, whose counts change only by diffusion.",
)
def nematic_fluctuations(runs: Runs) -> Finding:
    return _fluctuations(runs[0], 1)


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


def _rod_trials(full: bool) -> dict[Any, Trial]:
    box, steps = (256, 5 * 10**6) if full else (96, 40_000)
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
    trials=_rod_trials,
    needs_full="That noise is the transition’s in a box of side 256, where switches are rare.",
    note="The coefficient is (skewness² + 1)/kurtosis: 1/3 for a Gaussian, 5/9 for a flat distribution, and "
    "1 for two sharp peaks. The noise covers half the arc that it does in the polar model.",
)
def rods(runs: Runs) -> Finding:
    run, series = runs[0], np.array(runs[0]["series"]["nematic"])
    scores = (series - series.mean()) / series.std()
    shares, edges = np.histogram(series, 25, density=True)
    return Finding(
        [(np.mean(scores**3) ** 2 + 1) / np.mean(scores**4), run["polarisation"], run["bands"]],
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
    """The paper's droplet always has the long run, since it takes that long to change its shape."""

    def trial(steps: int, options: dict[str, Any]) -> Trial:
        return _aligned("cohesive", steps, options, warmup=steps // 3, every=10, measure=_wandering)

    others: dict[Any, dict[str, Any]] = {2: {"dim": 2, "density": 4}, **DROPLET_READINGS}
    return {3: trial(20_000, {})} | {name: trial(20_000 if full else 3000, x) for name, x in others.items()}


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
    note="The paper gives neither the speed and lengths, which are those of Grégoire, Chaté & Tu (2003), "
    "nor any parameter in 2D, where we keep those of 3D. An independent implementation gave 200 birds a "
    "polarisation of 0.60.",
)
def droplet(runs: Runs) -> Finding:
    def power(dim: int | str, name: str) -> float:
        found = runs[dim]["displacement"]
        kept = [place for place, lag in enumerate(found["lag"]) if 20 <= lag <= 320]
        return fig.exponent([found["lag"][k] for k in kept], [(found[name][k], 0) for k in kept])[0]

    found = {dim: run["displacement"] for dim, run in runs.items()}
    curves = [Curve(f"{dim}D", found[dim]["lag"], found[dim]["across_heading"]) for dim in (3, 2)]
    guide = fig.slope_guide("slope 1.7", found[3]["lag"], found[3]["across_heading"][-1], 1.7)
    return Finding(
        [runs[3]["largest"], runs[3]["polarisation"], power(3, "across_heading")],
        [
            Panel("lag", "squared displacement across the heading", [*curves, guide], log="xy"),
            Panel("x", "y", fig.birds(runs[3]["birds"]), title="3D"),
        ],
        {
            "exponent in all directions": power(3, "about_centre"),
            "2D: exponent across the heading": power(2, "across_heading"),
            "2D: polarisation": runs[2]["polarisation"],
        }
        | {f"{name}: exponent": power(name, "across_heading") for name in DROPLET_READINGS}
        | {f"{name}: share in one piece": runs[name]["largest"] for name in DROPLET_READINGS},
    )


def _swimmer_trials(full: bool) -> dict[Any, Trial]:
    box, steps = (256, 12_000) if full else (96, 4000)
    return {
        x: _aligned("hydrodynamic", steps, {"box": box, "coupling": x}, every=steps // 200, measure=_banded)
        for x in COUPLINGS
    }


@claim(
    "hydrodynamic-reentry",
    paper=PAPER,
    says="Bands survive a weak coupling to the fluid, order is lost at more, and it returns as dense blobs "
    "at still more (Fig. 5).",
    expected=[
        Expected("polarisation at coupling 0.3", above=0.25),
        Expected("least polarisation", below=0.15),
        Expected("greatest polarisation at a coupling beyond that", above=0.25),
    ],
    trials=_swimmer_trials,
    needs_full="The flow is long-ranged and bands need room, so the box matters.",
    note="The text names no coupling. Its noise of 0.3 is disordered even without one, so we take half that "
    "arc. An independent implementation gave 0.45 without coupling, in a box of side 128.",
)
def reentry(runs: Runs) -> Finding:
    order = [runs[x]["polarisation"] for x in COUPLINGS]
    lowest = order.index(fig.least(order))
    free = fig.level("no coupling", COUPLINGS[1:], order[0][0])
    shown = dict.fromkeys([COUPLINGS[1], COUPLINGS[lowest], COUPLINGS[-1]])
    return Finding(
        [runs[0.3]["polarisation"], order[lowest], fig.greatest(order[lowest + 1 :])],
        [
            Panel("coupling", "polarisation", [fig.curve("ours", COUPLINGS[1:], order[1:]), free], log="x"),
            *(Panel("x", "y", fig.birds(runs[x]["birds"]), title=f"coupling {x}") for x in shown),
        ],
        {f"polarisation at coupling {x}": runs[x]["polarisation"] for x in (0, 0.1)},
    )
