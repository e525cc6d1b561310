#!/usr/bin/env python3
"""Runs the tests in hunt/, and writes results/hunt.md.

Fails if a primitive fails that is not known to.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from harness_runs import (
    RESULTS,
    ROOT,
    Row,
    executable,
    hardware,
    read_rows,
    replace_rows,
    table,
)

PACKAGE = ROOT / "hunt"
DATA = RESULTS / "hunt.csv"
RUN_BY = ("cargo test", "cargo linmon")
TEST = itemgetter("test")


@cache
def built(program: str, controlled: bool) -> Path:
    flags = ("--locked", f"--test={program}")
    return executable(*flags, controlled=controlled, folder=PACKAGE)


def tests(names: list[str], controlled: bool) -> list[str]:
    """Each test that starts with one of `names`. Its first part names its program."""
    programs = sorted(path.name for path in (PACKAGE / "tests").iterdir())
    found = [
        f"{program}::{line.removesuffix(': test')}"
        for program in programs
        for line in subprocess.check_output(
            [built(program, controlled), "--list", "--format=terse"], text=True
        ).splitlines()
    ]
    chosen = [test for test in found if test.startswith(tuple(names or programs))]
    return chosen or sys.exit("there is no such test")


def measure(test: str, controlled: bool, seconds: int) -> Row:
    program, _, name = test.partition("::")
    done = subprocess.run(
        [built(program, controlled), "--exact", name, "--nocapture"],
        cwd=PACKAGE,
        env=os.environ | {"LINMON_TIME": f"{seconds}s"},
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    lines = done.stdout.splitlines()
    found = (line.split("\t")[1:] for line in lines if line.startswith("hunt\t"))
    verdict, operations, undecided, reason = next(found, ["no verdict", "0", "0", ""])
    return {
        "test": test,
        "run_by": RUN_BY[controlled],
        "seconds": str(seconds),
        "verdict": verdict,
        "operations": operations,
        "undecided_rounds": undecided,
        "reason": reason,
        "hardware": hardware(),
    }


def operations(rows: list[Row]) -> str:
    return f"{sum(int(row['operations']) for row in rows):,}"


def runs_table(rows: list[Row], subject: Callable[[Row], str], title: str) -> str:
    """The operations of each subject, by each of the two commands."""
    lines = []
    for name, group in groupby(sorted(rows, key=subject), subject):
        runs = list(group)
        counts = (
            operations([it for it in runs if it["run_by"] == by]) for by in RUN_BY
        )
        lines.append([f"`{name}`", *counts])
    return table([title, *(f"operations by `{by}`" for by in RUN_BY)], lines)


def failures_table(rows: list[Row]) -> str:
    lines = []
    for name, group in groupby(sorted(rows, key=TEST), TEST):
        runs = list(group)
        verdicts = {row["run_by"]: row["verdict"] for row in runs}
        reason = max(row["reason"] for row in runs)
        lines.append([f"`{name}`", *(verdicts.get(by, "") for by in RUN_BY), reason])
    return table(["test", *(f"`{by}`" for by in RUN_BY), "why it fails"], lines)


def page(rows: list[Row]) -> str:
    failing = {
        row["test"] for row in rows if row["reason"] or row["verdict"] != "linearizable"
    }
    passed = [row for row in rows if row["test"] not in failing]
    undecided = sum(int(row["undecided_rounds"]) for row in passed)
    return f"""\
# Synchronisation primitives of published crates

[These tests](../hunt/tests/) take each primitive as its own model (`calls`), as a lock or as a register. The
versions are in [their manifest](../hunt/Cargo.toml).

## Those that fail

The reasons are model-labelled. A result that no order explains need not break a promise; the
[reproducers](reproducers.md) say which do. `linearizable` here means that the run missed the failure.

{failures_table([row for row in rows if row["test"] in failing])}

## Those that pass

{len(set(map(TEST, passed)))} tests made {operations(passed)} operations with no alarm. {undecided:,} of their rounds stayed undecided.

{runs_table(passed, lambda row: row["test"].partition("::")[0], "kind")}

{runs_table(passed, TEST, "test")}

Made by `scripts/hunt.py`, with and without `--controlled`, on
{"; ".join(sorted({row["hardware"] for row in rows}))}. [hunt.csv](hunt.csv) has the length of each run.
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only these, such as calls::tokio")
    parser.add_argument("--seconds", type=int, default=20, help="for each test")
    parser.add_argument("--controlled", action="store_true", help="by `cargo linmon`")
    arguments = parser.parse_args()
    unexpected = []
    for test in tests(arguments.names, arguments.controlled):
        row = measure(test, arguments.controlled, arguments.seconds)
        replace_rows(DATA, ["test", "run_by"], [row])
        DATA.with_suffix(".md").write_text(page(read_rows(DATA)), encoding="utf-8")
        print(*row.values(), sep="  ", file=sys.stderr)
        if row["verdict"] != "linearizable" and not row["reason"]:
            unexpected.append(row["test"])
    if unexpected:
        sys.exit(f"not known to fail: {', '.join(unexpected)}")


if __name__ == "__main__":
    main()
