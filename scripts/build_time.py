#!/usr/bin/env python3
"""Times the first build of a crate that uses linmon, and writes results/build-time.md.

Cargo calls this same script in place of rustc, which it then runs and times.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from harness_runs import RESULTS, ROOT, hardware, table

LOG_VARIABLE = "LINMON_BUILD_TIMES"
EXPLAINING_CRATES = [
    "backtrace",
    "object",
    "gimli",
    "addr2line",
    "rustc-demangle",
    "miniz_oxide",
    "adler2",
]
EXPLAINING_MODULES = ["run/explain", "recipe", "source", "suspects"]
SOURCE = ROOT / "crates" / "linmon" / "src"


def run_rustc(log: str) -> int:
    status = subprocess.run(sys.argv[1:], check=False, close_fds=False).returncode
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    with open(log, "a", encoding="utf-8") as file:
        package = os.environ.get("CARGO_PKG_NAME", "cargo")
        print(package, usage.ru_utime + usage.ru_stime, file=file)
    return status


def build() -> dict[str, float]:
    """The processor time of each package."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "lib.rs").touch()
        (folder / "Cargo.toml").write_text(
            '[package]\nname = "user"\nedition = "2024"\n[lib]\npath = "lib.rs"\n'
            f"[dev-dependencies]\nlinmon.path = {json.dumps(str(SOURCE.parent))}\n",
            encoding="utf-8",
        )
        shutil.copy(ROOT / "Cargo.lock", folder)
        log = folder / "times"
        subprocess.run(
            ["cargo", "test", "--lib", "--no-run", "--target-dir=target"],
            cwd=folder,
            env={**os.environ, "RUSTC_WRAPPER": __file__, LOG_VARIABLE: str(log)},
            check=True,
        )
        times: dict[str, float] = defaultdict(float)
        for package, seconds in map(str.split, log.read_text("utf-8").splitlines()):
            times[package] += float(seconds)
        return times


def lines(folder: Path) -> int:
    return sum(file.read_bytes().count(b"\n") for file in folder.rglob("*.rs"))


def page(times: dict[str, float]) -> str:
    whole, own = sum(times.values()), times["linmon"]
    crates = sum(times[name] for name in EXPLAINING_CRATES)
    share = sum(lines(SOURCE / it) for it in EXPLAINING_MODULES) / lines(SOURCE)
    explaining = crates + share * own
    names = ", ".join(f"`{name}`" for name in EXPLAINING_CRATES)
    rows = [
        ["the whole build", f"{whole:.0f} s"],
        [f"the crates that only explaining needs: {names}", f"{crates:.0f} s"],
        [f"the crate `linmon`, of whose lines {share:.0%} explain", f"{own:.0f} s"],
    ]
    return f"""\
# What explaining adds to a first build

The build is `cargo test --lib --no-run` from nothing, in the default profile, of a crate whose only
dependency is linmon. User and system time are summed over the calls of `rustc`.

{table(["part", "processor time"], rows)}

With that share of the last row, explaining adds {explaining / (whole - explaining):.0%} to the rest. The limit is a third.

Made by `scripts/build_time.py`, from one build, on {hardware()}.
"""


def main() -> None:
    if log := os.environ.get(LOG_VARIABLE):
        sys.exit(run_rustc(log))
    argparse.ArgumentParser(description=__doc__).parse_args()
    (RESULTS / "build-time.md").write_text(page(build()), encoding="utf-8")


if __name__ == "__main__":
    main()
