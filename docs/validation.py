"""Writes the tables of validation.md from stored runs: python docs/validation.py FOLDER

FOLDER is the `--out` of `flocking reproduce`, with seed 0. A claim keeps its rows unless the folder has all
of its runs, at the page's size or a larger one. The notes below the tables are left to the writer.
"""

import re
import sys
from collections import Counter
from pathlib import Path

from flocking.claims import Judgement
from flocking.claims._catalogue import choose
from flocking.claims._judgement import FULL, LONG, REDUCED, VERDICTS, meets
from flocking.claims._reproduce import KIND, stored_judgement
from flocking.claims._wording import check, expectation, figures, measurement
from flocking.study._folder import open_folder

PAGE = Path(__file__).with_suffix(".md")
SIZES = (REDUCED, LONG, FULL)


def rows(judgement: Judgement) -> str:
    lines: list[str] = []
    for name, expected, found in figures(judgement):
        ours = measurement(found)
        is_plain = meets(expected, found) or ours == "none found"
        cells = [name, expectation(expected), ours if is_plain else f"**{ours}**", check(name, expected)]
        ends = ["", "", ""] if lines else [f"`{judgement.claim.id}`", judgement.size, judgement.verdict]
        lines.append("|" + "".join(f" {x} |" if x else " |" for x in (ends[0], *cells, *ends[1:])) + "\n")
    return "".join(lines)


def main(path: str) -> None:
    page, counts = PAGE.read_text(encoding="utf-8"), Counter[str]()
    with open_folder(path, KIND) as folder:
        for claim in choose(None):
            old = re.search(
                rf"^\| `{claim.id}` \|(?:[^|]*\|){{4}} (\w+) \| ([a-z ]+) \|\n(\| \|.*\n)*", page, re.M
            )
            if old is None:
                print(f"{claim.id} has no row on the page", file=sys.stderr)
                continue
            verdict, judgement = old[2], stored_judgement(claim, folder.journal, seed=0)
            if judgement and judgement.measured and SIZES.index(judgement.size) >= SIZES.index(old[1]):
                page, verdict = page.replace(old[0], rows(judgement)), judgement.verdict
            counts[verdict] += not claim.question
    tally = ", ".join(f"{verdict}: {counts[verdict]}" for verdict in VERDICTS if counts[verdict])
    PAGE.write_text(re.sub(r"(?<=In the tables below: )[^.]*", tally, page), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
