"""Runs the commands of gallery.md, and draws its pictures: python docs/images/gallery.py [FOLDER]

With a folder, the runs are kept there, and those that it already holds are drawn without being run again.
"""

import io
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageChops

import flocking

HERE = Path(__file__).parent
PIXELS = 360


def picture(run: Path) -> Image.Image:
    """The last frame, with nothing but its birds and any box."""
    stored = flocking.open_run(run)
    figure = flocking.plot.snapshot(stored)
    axes, *bars = figure.axes
    for bar in [*bars, *axes.child_axes, *figure.texts, *axes.texts]:
        bar.set_visible(False)
    axes.set(title="", xlabel="", ylabel="", xticks=[], yticks=[])
    if axes.name == "3d":
        axes.set(zlabel="", zticks=[])
    if stored.box is None:
        axes.set_axis_off()
        if stored.dim == 3:  # a ring that is seen edge-on looks like no ring
            x, y, z = flocking.measure.axes(stored.positions[-1]).directions[-1]
            axes.view_init(np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x)))
    figure.savefig(file := io.BytesIO(), dpi=150)
    image = Image.open(file).convert("RGB")
    image = image.crop(ImageChops.invert(image).getbbox())
    scale = min(2 * PIXELS / image.width, PIXELS / image.height, 1)
    image = image.resize(tuple(np.rint(scale * np.array(image.size)).astype(int)), Image.Resampling.LANCZOS)
    return image.quantize(48, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def main(folder: Path) -> None:
    page = (HERE.parent / "gallery.md").read_text(encoding="utf-8")
    folder.mkdir(exist_ok=True)
    for command, name in re.findall(r"^(flocking .* --out (\S+))$", page, re.MULTILINE):
        if not (folder / name).exists() or flocking.open_run(folder / name).status != "finished":
            subprocess.run(
                [sys.executable, "-m", *shlex.split(command), "--overwrite"], cwd=folder, check=True
            )
        picture(folder / name).save(HERE / "gallery" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
