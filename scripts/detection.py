#!/usr/bin/env python3
"""Measures how soon each faulty structure is caught, and writes results/detection.md."""

import math
import statistics
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from harness_runs import (
    FAILURES,
    RESULTS,
    THREADS,
    Harness,
    Row,
    Structure,
    chosen,
    hardware,
    options,
    read_rows,
    replace_rows,
    spinning,
    table,
)

DATA = RESULTS / "detection.csv"
TRIES = 20
COMPARED_THREADS = "8"
HANG_TIMEOUT = "100ms"
BUSY_PROCESSES = 24
# A run under load mostly waits for a core, so all its tries run at once. That adds to the load.
LOADED = "loaded"
SCHEDULES = {"plain": ["--no-preempt"], "POSIX": ["--posix-preempt"], "preempted": []}
# In place of a number of threads: linmon chooses.
DEFAULT = "default"
SETTINGS = [
    (COMPARED_THREADS, "plain"),
    (COMPARED_THREADS, "POSIX"),
    *((str(threads), "preempted") for threads in (*THREADS, DEFAULT)),
    (DEFAULT, LOADED),
]


def measure(harness: Harness, name: str, threads: str, schedule: str) -> Row:
    flags = [
        *([] if threads == DEFAULT else [f"--threads={threads}"]),
        "--no-explain",
    ]
    is_loaded = schedule == LOADED
    if not is_loaded:
        flags += [f"--hang-timeout={HANG_TIMEOUT}", *SCHEDULES[schedule]]
    with (
        spinning(BUSY_PROCESSES if is_loaded else 0),
        ThreadPoolExecutor(TRIES if is_loaded else 1) as pool,
    ):
        seeds = (f"--seed={seed}" for seed in range(1, TRIES + 1))
        runs = list(pool.map(lambda seed: harness.run(name, *flags, seed), seeds))
    times = [run["seconds"] if run["verdict"] in FAILURES else math.inf for run in runs]
    return {
        "structure": name,
        "threads": threads,
        "schedule": schedule,
        "caught": str(sum(map(math.isfinite, times))),
        "median_ms": f"{1000 * statistics.median(times):.1f}",
        "hardware": hardware(),
    }


def line(structure: Structure, rows: list[Row]) -> list[str]:
    own = {
        (r["threads"], r["schedule"]): r
        for r in rows
        if r["structure"] == structure.name
    }
    medians = (own[COMPARED_THREADS, schedule]["median_ms"] for schedule in SCHEDULES)
    times = ["missed" if median == "inf" else f"{median} ms" for median in medians]
    return [
        f"`{structure.name}`",
        *times,
        *(own.get(setting, {}).get("caught", "") for setting in SETTINGS),
    ]


def page(structures: list[Structure], rows: list[Row]) -> str:
    header = ["structure", *(f"median, {schedule}" for schedule in SCHEDULES)]
    header += [
        f"caught, {schedule}, {threads} threads" for threads, schedule in SETTINGS
    ]
    counts = Counter(row["structure"] for row in rows)
    measured = [each for each in structures if counts[each.name] >= len(SETTINGS) - 1]
    return f"""\
# How soon each fault is caught

A try is one run of `cargo run -p harness`, until its default work is done or the first failure,
with `--no-explain` and `--hang-timeout {HANG_TIMEOUT}`. Each setting has {TRIES} tries, with the seeds 1 to
{TRIES}, and "caught" counts those that ended in a violation, hang, panic, memory fault or crash. The
medians are of the time to that verdict on {COMPARED_THREADS} threads, as `--json` gives it, the hang timeout
included; a try that missed counts as longer than any other. "Plain" is `--no-preempt`, and "POSIX" is
`--posix-preempt`: the preemption that macOS gets, here run on Linux. "Loaded" tries have the default hang
timeout, and all {TRIES} run at once, beside {BUSY_PROCESSES} processes that spin; an empty cell was not measured.
[docs/structures.md](../docs/structures.md) describes the faults.

{table(header, (line(each, rows) for each in measured))}

Made by `scripts/detection.py`, from [detection.csv](detection.csv), on an otherwise idle machine:
{"; ".join(sorted({row["hardware"] for row in rows}))}.
"""


def main() -> None:
    parser = options(__doc__)
    parser.add_argument(
        "names", nargs="*", help="measure only these, and keep the other rows"
    )
    parser.add_argument(
        "--threads", choices=[*map(str, THREADS), DEFAULT], help="only this many"
    )
    parser.add_argument("--schedule", choices=[*SCHEDULES, LOADED], help="only this")
    arguments = parser.parse_args()
    harness = Harness(arguments.harness)
    faulty = [
        each for each in harness.structures() if each.faulty and not each.published
    ]
    settings = [
        (threads, schedule)
        for threads, schedule in SETTINGS
        if arguments.threads in (None, threads)
        and arguments.schedule in (None, schedule)
    ]
    for structure in chosen(faulty, arguments.names):
        for setting in settings:
            row = measure(harness, structure.name, *setting)
            replace_rows(DATA, ["structure", "threads", "schedule"], [row])
            print(structure.name, *setting, row["caught"], "caught", file=sys.stderr)
    DATA.with_suffix(".md").write_text(page(faulty, read_rows(DATA)), encoding="utf-8")


if __name__ == "__main__":
    main()
