"""Encoding pictures as a GIF, with Pillow, or as an MP4, with ffmpeg."""

import contextlib
import itertools
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image

from flocking.errors import StorageError

_GREYS = np.arange(255, -1, -15)
_PALE = 230


def write_gif(file: BinaryIO, pictures: Iterator[Image.Image], fps: float) -> None:
    """One palette serves all frames, so nothing flickers. The first has every colour, in its colour bar."""
    first = next(pictures)
    palette = _palette_of(first)
    frames = (
        each.quantize(palette=palette, dither=Image.Dither.NONE)
        for each in itertools.chain([first], pictures)
    )
    duration = 10 * round(100 / fps)  # the format counts in hundredths of a second
    next(frames).save(
        file, "GIF", save_all=True, append_images=frames, duration=duration, loop=0, optimize=False
    )


def _palette_of(picture: Image.Image) -> Image.Image:
    """With true greys in place of the palest colours, which would tint the page."""
    palette = picture.quantize(256 - len(_GREYS), Image.Quantize.MAXCOVERAGE)
    colours = np.reshape(palette.getpalette() or [], (-1, 3))
    palette.putpalette([*_GREYS.repeat(3).tolist(), *colours[colours.min(axis=1) < _PALE].ravel().tolist()])
    return palette


def write_mp4(file: BinaryIO, pictures: Iterator[Image.Image], fps: float) -> None:
    first = next(pictures)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        film = Path(folder, "film.mp4")
        command = ["ffmpeg", "-loglevel", "error", "-f", "rawvideo", "-pix_fmt", "rgb24"]
        command += ["-s", f"{first.width}x{first.height}", "-r", f"{fps:g}", "-i", "pipe:"]
        # Common players need this pixel format, and it needs even sides.
        command += ["-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white", "-pix_fmt", "yuv420p", str(film)]
        with (
            contextlib.suppress(BrokenPipeError),
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log) as ffmpeg,
        ):
            assert ffmpeg.stdin is not None
            for picture in itertools.chain([first], pictures):
                ffmpeg.stdin.write(picture.tobytes())
        if ffmpeg.wait() or not film.exists():
            log.seek(0)
            lines = log.read().decode(errors="replace").strip().splitlines() or [
                f"status {ffmpeg.returncode}"
            ]
            raise StorageError(f"ffmpeg failed ({lines[0]}); a .gif needs no ffmpeg")
        with film.open("rb") as encoded:
            shutil.copyfileobj(encoded, file)
