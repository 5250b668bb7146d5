"""`flocking sweep`: a grid of runs."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from flocking._cli.options import count, parse_with_rule
from flocking._cli.output import print_json, print_table, printable
from flocking._cli.study import named, resumable, run_options, study_parser
from flocking.study import Sweep, open_sweep, sweep
from flocking.study._table import TABLE
from flocking.study._values import MOST_RUNS

_MOST_ROWS = 60

_VALUES = f"""VALUES are linear (0.1:0.9:9), logarithmic (1:1000:4:log) or listed (100,500).
A grid has at most {MOST_RUNS:,} runs. The same command resumes a broken sweep, and a wider
grid reuses what is done. The exit status is 1 if any run failed."""


def main(argv: list[str]) -> int:
    parser = study_parser(
        "sweep", "Run a rule over a grid of parameters, on all cores or a cluster.", _VALUES
    )
    add = parser.add_argument_group("the grid").add_argument
    add("--vary", action="append", default=[], metavar="NAME=VALUES", help="a name to vary; repeat for more")
    add("--ramp", action="append", default=[], metavar="NAME=VALUES", help="take each flock there and back")
    add("--replicas", type=count, default=1, metavar="R", help="runs at each point (default: 1)")
    args, rule, options = parse_with_rule(parser, argv)
    vary, ramp = named(args.vary, "--vary", "noise=0.1:0.9:9"), named(args.ramp, "--ramp", "noise=0.1:0.9:9")
    with resumable(args.out):
        result = sweep(rule, vary, ramp=ramp, replicas=args.replicas, **run_options(args, rule), **options)
    failed = int((result.table["status"] == "failed").sum())
    if args.json:
        record = {"rule": result.rule, "seed": result.seed, "parameters": result.parameters}
        print_json(
            record | {"varied": result.varied, "failed": failed, "runs": result.table.to_dict("records")}
        )
    else:
        _print_averages(result)
        print(
            f"\nEvery run is in {printable(Path(args.out, TABLE))}"
            if args.out
            else "\n--out FOLDER keeps every run"
        )
    return 1 if failed else 0


def is_sweep(path: str | Path) -> bool:
    return Path(path, "sweep.json").is_file()


def print_sweep_analysis(path: str | Path, as_json: bool, along: str | None = None) -> None:
    """The critical points, Binder crossings and power laws of a stored sweep."""
    result = open_sweep(path)
    found = result.scaling(along)
    if as_json:
        record = {
            "rule": result.rule,
            "varied": result.varied,
            "averages": result.averages().to_dict("records"),
        }
        print_json(record | dataclasses.asdict(found))
        return
    _print_averages(result)
    _print_entries(f"Critical {found.along}, at the peak of the susceptibility", found.critical_points)
    _print_entries(f"Crossings of the Binder cumulant along {found.along}", found.binder_crossings)
    _print_entries("Power laws", found.power_laws)
    if found.notes:
        print("", *map(printable, found.notes), sep="\n")


def _print_averages(result: Sweep) -> None:
    counts = result.table["status"].value_counts().to_dict() | {"still to do": result.pending}
    runs = ", ".join(f"{number} {status}" for status, number in counts.items() if number)
    print(f"{printable(result.rule)}, seed {result.seed}. Runs: {runs}\n")
    means = result.averages()
    labels = [
        name
        for name in means.columns[: means.columns.get_loc("replicas")]
        if name != "n" or "n" in result.varied
    ]
    values = {name: f"{name}_mean" for name in result.observables} | {
        x: x for x in ("binder", "susceptibility")
    }
    rows: list[Sequence[object]] = [[*labels, *values]]
    for row in means.head(_MOST_ROWS).to_dict("records"):
        cells = [f"{row[column]:.4g} ± {row[f'{name}_error']:.2g}" for name, column in values.items()]
        rows.append([*(row[name] for name in labels), *cells])
    print_table(rows)
    if len(means) > _MOST_ROWS:
        print(f"and {len(means) - _MOST_ROWS} more points")


def _print_entries(title: str, entries: list[dict[str, Any]]) -> None:
    rows = [entry["where"] | {key: x for key, x in entry.items() if key != "where"} for entry in entries]
    if rows:
        columns = list(dict.fromkeys(name for row in reversed(rows) for name in row))
        print(f"\n{printable(title)}")
        print_table([columns, *([row.get(name, "") for name in columns] for row in rows)])
