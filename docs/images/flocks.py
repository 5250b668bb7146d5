"""Draws flocks.png, the picture in the README: python docs/images/flocks.py"""

import io
from pathlib import Path

import numpy as np
from PIL import Image

import flocking

SIDE = 480


def panel(title: str, sim: flocking.Simulation, steps: int, colour: str) -> Image.Image:
    """A snapshot with nothing but its birds."""
    sim.run(steps)
    figure = flocking.plot.snapshot(sim, colour=colour)
    axes, *bars = figure.axes
    for bar in [*bars, *axes.child_axes]:
        bar.set_visible(False)
    figure.set(layout_engine="none", size_inches=(4, 4.4))
    figure.suptitle(f"{title}: colour is {colour}", y=0.07, color="0.25")
    axes.set(title="", position=(0.03, 0.11, 0.94, 0.86), anchor="C")
    axes.set_axis_off()
    if axes.name == "3d":
        axes.set_box_aspect(
            [np.ptp(ends) for ends in (axes.get_xlim(), axes.get_ylim(), axes.get_zlim())], zoom=1.45
        )
    figure.savefig(file := io.BytesIO(), dpi=SIDE / 4)
    return Image.open(file).convert("RGB")


def main() -> None:
    simulate = flocking.Simulation
    panels = [
        panel("DMBSMF in 3D", simulate("dmbsmf", seed=1), 400, "shell"),
        panel(
            "Vicsek band",
            simulate("vicsek", box=96, density=1, noise=0.33, start="aligned", seed=1),
            5000,
            "heading",
        ),
        panel("marginal opacity", simulate("opacity", n=250, seed=1), 1200, "opacity"),
        panel("anticipation", simulate("anticipation", seed=1), 1500, "heading"),
    ]
    strip = Image.new("RGB", (SIDE * len(panels), panels[0].height))
    for place, each in enumerate(panels):
        strip.paste(each, (SIDE * place, 0))
    small = strip.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(Path(__file__).with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    main()
