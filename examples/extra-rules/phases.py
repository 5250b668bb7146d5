"""Draws the swarm, the mill and the parallel group of Couzin's model into phases.png."""

import numpy as np
from matplotlib.figure import Figure

import flocking

ZONES = {"swarm": (0, 7), "mill": (2, 12), "parallel group": (10, 10)}

figure = Figure(figsize=(10, 3.9), layout="constrained")
for axes, (state, (alignment, attraction)) in zip(figure.subplots(1, 3), ZONES.items(), strict=True):
    sim = flocking.Simulation("couzin", alignment=alignment, attraction=attraction, seed=1)
    summary = sim.run(2000, warmup=1000, observe=["milling"], every=10).summary
    order = ", ".join(f"{name} {found.mean:.2f}" for name, found in summary.items())
    print(f"{state}: {order}")

    # Look along the axis in which the velocities vary least, which faces a mill.
    plane = np.linalg.svd(sim.velocities, full_matrices=False)[2][:2].T
    places, ways = (sim.positions - sim.positions.mean(axis=0)) @ plane, sim.velocities @ plane
    axes.quiver(*places.T, *ways.T, angles="xy", scale_units="xy", scale=2, pivot="middle", width=0.004)
    axes.set(xlim=(-12, 12), ylim=(-12, 12), aspect="equal", xlabel=order)
    axes.set_title(f"{state}\nalignment {alignment}, attraction {attraction}")
figure.savefig("phases.png", dpi=90)
