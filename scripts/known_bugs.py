#!/usr/bin/env python3
"""Times how soon reported bugs of published crates are found; writes results/known-bugs.md.

The bugs are listed in known-bugs/bugs.toml. One lock file cannot hold two versions as close as a
faulty and a fixed one, so each gets a package of its own under target/known-bugs/. linmon is not
among its dependencies, or it would be built anew for each, and even on the faulty crate. The
workspace's build of it is linked in.
"""

import argparse
import json
import math
import shutil
import statistics
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from harness_runs import (
    FAILURES,
    RESULTS,
    ROOT,
    Row,
    artifacts,
    executable,
    hardware,
    read_rows,
    replace_rows,
    table,
)

SUITE = ROOT / "known-bugs"
BUILDS = ROOT / "target" / "known-bugs"
DATA = RESULTS / "known-bugs.csv"
TRIES = 10
LEAST_FOUND = 9
LIMIT = 10


@dataclass(frozen=True)
class Bug:
    """A table of known-bugs/bugs.toml."""

    name: str
    crate: str
    faulty: str
    fault: str
    fixed: str = ""
    link: str = ""
    remains: str = ""
    controlled: bool = False
    missed: str = ""
    features: list[str] = field(default_factory=list)
    dependencies: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Run:
    verdict: str
    seconds: float
    operations: int


def bugs() -> list[Bug]:
    tables = tomllib.loads((SUITE / "bugs.toml").read_text(encoding="utf-8"))
    return [Bug(name, **fields) for name, fields in tables.items()]


def manifest(bug: Bug, version: str, program: str) -> str:
    others = "\n".join(bug.dependencies)
    return f"""\
[package]
name = "{program}"
edition = "2024"

[[bin]]
name = "{program}"
path = {json.dumps(str(SUITE / "bugs" / f"{bug.name}.rs"))}

[dependencies]
{bug.crate} = {{ version = "{version}", features = {json.dumps(bug.features)} }}
{others}

[profile.dev]
opt-level = 2
debug = "line-tables-only"

[workspace]
"""


@cache
def link_flags(features: str, controlled: bool) -> list[str]:
    """Builds linmon and known-bugs/run.rs, and gives the flags with which rustc finds them."""
    libraries = {
        it["target"]["name"]: Path(file)
        for it in artifacts(
            "--locked",
            "--package=harness",
            "--features",
            features,
            controlled=controlled,
        )
        for file in it["filenames"]
        if file.endswith(".rlib")
    }
    linmon, serde_json = libraries["linmon"], libraries["serde_json"]
    flags = [f"-Ldependency={serde_json.parent}", f"--extern=linmon={linmon}"]
    common = serde_json.parent.parent / "libknown_bugs.rlib"
    command = ["rustc", "--edition=2024", "--crate-type=lib", "--crate-name=known_bugs"]
    command += [*flags, f"--extern=serde_json={serde_json}"]
    subprocess.run([*command, "-o", common, SUITE / "run.rs"], cwd=ROOT, check=True)
    # Cargo does not watch these libraries, but it builds again when a flag changes.
    changed = max(it.stat().st_mtime_ns for it in (linmon, SUITE / "run.rs"))
    return [*flags, f"--extern=known_bugs={common}", f"-Cmetadata={changed}"]


def build(bug: Bug, version: str, features: str) -> Path:
    """The program that tests this version of the bug's crate."""
    program = f"{bug.name}-v{version.replace('.', '-')}"
    package = BUILDS / "packages" / program
    package.mkdir(parents=True, exist_ok=True)

    def update(*arguments: str) -> None:
        subprocess.run(
            ["cargo", "--quiet", "update", *arguments], cwd=package, check=True
        )

    (package / "Cargo.toml").write_text(manifest(bug, version, program), "utf-8")
    if not (lock := package / "Cargo.lock").exists():
        shutil.copy(ROOT / "Cargo.lock", lock)
    # A manifest cannot ask for a version that was yanked, but a lock file can name it.
    update("--workspace")
    # linmon may depend on another version of the same crate.
    locked = tomllib.loads(lock.read_text(encoding="utf-8"))["package"]
    own = next(it for it in locked if it["name"] == program)["dependencies"]
    wanted = next(it for it in own if it.split()[0] == bug.crate)
    update("@".join(wanted.split()[:2]), "--precise", version)
    flags = ["--quiet", "--locked", f"--target-dir={BUILDS}"]
    flags += ["--", *link_flags(features, bug.controlled)]
    return executable(*flags, controlled=bug.controlled, folder=package, verb="rustc")


def run(program: Path) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        done = subprocess.run(
            [program, "--no-explain"],
            cwd=scratch,
            capture_output=True,
            text=True,
            check=False,
        )
    if not done.stdout:
        print(f"{program.name} gave no verdict:\n{done.stderr}", file=sys.stderr)
        return Run("no verdict", math.inf, 0)
    line = json.loads(done.stdout)
    return Run(line["verdict"], line["seconds"], line["operations"])


def measure(bug: Bug, features: str) -> Row:
    program = build(bug, bug.faulty, features)
    runs = [run(program) for _ in range(TRIES)]
    found = [it for it in runs if it.verdict in FAILURES and it.seconds <= LIMIT]
    times = [it.seconds if it in found else math.inf for it in runs]
    verdicts = Counter(it.verdict for it in found).most_common()
    fixed = []
    if bug.fixed:
        program = build(bug, bug.fixed, features)
        fixed = [run(program) for _ in range(TRIES if bug.remains else 1)]
    return {
        "bug": bug.name,
        "found": str(len(found)),
        "verdicts": ", ".join(verdict for verdict, _ in verdicts),
        "median_seconds": f"{statistics.median(times):.3f}",
        "longest_seconds": f"{max(times):.3f}",
        "fixed_runs": str(len(fixed)),
        "fixed_passes": str(sum(it.verdict == "linearizable" for it in fixed)),
        "fixed_operations": str(sum(it.operations for it in fixed)),
        "hardware": hardware(),
    }


def meets_target(row: Row) -> bool:
    passes = 2 * int(row["fixed_passes"]) >= int(row["fixed_runs"])
    return int(row["found"]) >= LEAST_FOUND and passes


def line(bug: Bug, row: Row) -> list[str]:
    times = (row["median_seconds"], row["longest_seconds"])
    passes = f"passes {row['fixed_passes']} of {row['fixed_runs']}"
    fixed = f"{bug.fixed}: {passes}, {int(row['fixed_operations']):,} operations"
    return [
        f"[{bug.crate} {bug.faulty}](../known-bugs/bugs/{bug.name}.rs)"
        + (", under `cargo linmon`" if bug.controlled else ""),
        f"{bug.fault} ([report]({bug.link}))" if bug.link else bug.fault,
        row["verdicts"],
        f"{row['found']} of {TRIES}",
        *(f"over {LIMIT} s" if time == "inf" else f"{time} s" for time in times),
        fixed if bug.fixed else "none known",
    ]


def page(rows: list[Row]) -> str:
    by_name = {row["bug"]: row for row in rows}
    lines = (line(bug, by_name[bug.name]) for bug in bugs() if bug.name in by_name)
    header = ["test", "fault", "verdict", "found", "median", "longest", "fixed version"]
    remarks = (text for bug in bugs() for text in (bug.remains, bug.missed) if text)
    body = "\n\n".join([table(header, lines), *remarks])
    return f"""\
# Known bugs of published crates

Each test is the plain one that a maintainer would write, with the default options. The faulty
version has {TRIES} runs with new seeds, which end at the first failure or after {LIMIT} s. The fixed version
has one run of {LIMIT} s, or {TRIES} if another fault remains in it.

{body}

Made by `scripts/known_bugs.py`, from [known-bugs.csv](known-bugs.csv), on
{"; ".join(sorted({row["hardware"] for row in rows}))}. To see the message for one:

```sh
"$(scripts/known_bugs.py --build {rows[0]["bug"]} | head -1)"
```
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only these, and keep the other rows")
    parser.add_argument(
        "--build",
        action="store_true",
        help="only build, and print the paths of the faulty and the fixed program",
    )
    parser.add_argument(
        "--features",
        default="",
        help="take linmon from the harness with these features, if that is built already",
    )
    arguments = parser.parse_args()
    known = {bug.name: bug for bug in bugs()}
    if unknown := [name for name in arguments.names if name not in known]:
        sys.exit(f"no such bug: {', '.join(unknown)}; there are {', '.join(known)}")
    chosen = [known[name] for name in arguments.names or known]
    if arguments.build:
        for bug in chosen:
            for version in filter(None, (bug.faulty, bug.fixed)):
                print(build(bug, version, arguments.features), flush=True)
        return
    short = []
    for bug in chosen:
        row = measure(bug, arguments.features)
        replace_rows(DATA, ["bug"], [row])
        DATA.with_suffix(".md").write_text(page(read_rows(DATA)), encoding="utf-8")
        print(*row.values(), sep="  ", file=sys.stderr)
        if not (bug.missed or meets_target(row)):
            short.append(bug.name)
    if short:
        sys.exit(f"found too seldom, or the fixed version fails: {', '.join(short)}")


if __name__ == "__main__":
    main()
