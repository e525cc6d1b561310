#!/usr/bin/env python3
"""Runs every correct structure at length, and writes results/false-alarms.md.

Fails unless every run is linearizable. The log of a run that fails stays in linmon-logs/.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from harness_runs import (
    RESULTS,
    THREADS,
    Harness,
    Row,
    hardware,
    options,
    read_rows,
    replace_rows,
    table,
)

DATA = RESULTS / "false-alarms.csv"
ROUNDS = {"none": 200, "spinners": 20}


@contextmanager
def spinning(processes: int) -> Iterator[None]:
    """Keeps this many other processes busy. Each ends by itself if this one is killed."""
    spin = f"import os\nwhile os.getppid() == {os.getpid()}: sum(range(10_000))"
    children = [
        subprocess.Popen([sys.executable, "-c", spin]) for _ in range(processes)
    ]
    try:
        yield
    finally:
        for child in children:
            child.kill()
            child.wait()


def measure(harness: Harness, name: str, threads: int, load: str) -> Row:
    flags = ["--threads", str(threads), "--rounds", str(ROUNDS[load])]
    run = harness.run(name, *flags, keep_logs=True)
    print(name, threads, run["verdict"], run.get("log", ""), file=sys.stderr)
    fields = ("threads", "seed", "rounds", "operations", "verdict")
    measured = {field: str(run[field]) for field in fields}
    return {"load": load, "structure": name, **measured, "hardware": hardware()}


def failures(rows: list[Row]) -> int:
    return sum(row["verdict"] != "linearizable" for row in rows)


def line(label: str, rows: list[Row]) -> list[str]:
    structures = len({row["structure"] for row in rows})
    sums = (sum(int(row[field]) for row in rows) for field in ("rounds", "operations"))
    return [
        label,
        *(f"{count:,}" for count in (structures, len(rows), *sums, failures(rows))),
    ]


def page(rows: list[Row]) -> str:
    header = [
        "added load",
        "structures",
        "runs",
        "rounds",
        "operations",
        "runs not linearizable",
    ]
    lines = [
        line(load, [row for row in rows if row["load"] == load]) for load in ROUNDS
    ]
    return f"""\
# False alarms

Every correct structure of [docs/structures.md](../docs/structures.md) runs, preempted and with a new
seed, on each of {", ".join(map(str, THREADS))} threads. A run is {ROUNDS["none"]} rounds of 10,000
operations, and then {ROUNDS["spinners"]} more on a machine loaded with one spinning process for each
core. Any verdict but `linearizable` counts against it, `hang` and `unknown` too.

{table(header, [*lines, line("in all", rows)])}

Made by `scripts/false_alarms.py`, from [false-alarms.csv](false-alarms.csv), on
{"; ".join(sorted({row["hardware"] for row in rows}))}.
"""


def main() -> None:
    parser = options(__doc__)
    parser.add_argument(
        "--only", choices=ROUNDS, help="run this part, and keep the other's rows"
    )
    arguments = parser.parse_args()
    harness = Harness(arguments.harness)
    names = [
        each.name
        for each in harness.structures()
        if not each.faulty and not each.published
    ]
    for load in [arguments.only] if arguments.only else ROUNDS:
        with spinning((os.cpu_count() or 1) if load == "spinners" else 0):
            rows = [
                measure(harness, name, threads, load)
                for name in names
                for threads in THREADS
            ]
        replace_rows(DATA, ["load"], rows)
    DATA.with_suffix(".md").write_text(page(read_rows(DATA)), encoding="utf-8")
    if failed := failures(read_rows(DATA)):
        sys.exit(f"{failed} runs were not linearizable; see {DATA}")


if __name__ == "__main__":
    main()
