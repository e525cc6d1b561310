"""What the scripts that drive the harness share: running it, and writing tables."""

import argparse
import csv
import json
import os
import platform
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from operator import itemgetter
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "results"
THREADS = (2, 8, 32)
FAILURES = ("violation", "hang", "panic", "memory", "race", "crash")

Row = dict[str, str]


@dataclass(frozen=True)
class Structure:
    """A line of `--list`."""

    name: str
    kind: str
    faulty: bool
    description: str

    @property
    def published(self) -> bool:
        """Whether it is an adapter of the survey, whose description opens with a path."""
        return "::" in self.description


class Harness:
    """The harness's binary: the given one, or else what cargo or `cargo linmon` builds."""

    def __init__(
        self, binary: Path | None, features: str = "", controlled: bool = False
    ) -> None:
        flags = ("--locked", "--package=harness", "--features", features)
        self.controlled = controlled
        self.binary = (
            binary.resolve() if binary else executable(*flags, controlled=controlled)
        )

    def structures(self) -> list[Structure]:
        listing = subprocess.check_output([self.binary, "--list"], text=True)
        lines = (line.split(maxsplit=3) for line in listing.splitlines())
        return [
            Structure(name, kind, mark != "correct", text)
            for name, kind, mark, text in lines
            if self.controlled or mark != "subtle"
        ]

    def run(self, name: str, *flags: str, keep_logs: bool = False) -> dict[str, Any]:
        """The `--json` object of one run. The log of an expected failure is not worth keeping."""
        with tempfile.TemporaryDirectory() as scratch:
            done = subprocess.run(
                [self.binary, "--impl", name, "--json", *flags],
                cwd=ROOT if keep_logs else scratch,
                capture_output=True,
                text=True,
                check=False,
            )
        if death := corruption(done.returncode):
            return {"verdict": "crash", "reason": death, "operations": 0}
        if done.returncode not in (0, 1, 3):
            sys.exit(
                f"{name}: the harness ended with status {done.returncode}\n{done.stderr}"
            )
        result: dict[str, Any] = json.loads(done.stdout)
        return result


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


def corruption(status: int) -> str | None:
    """How a program died, if memory that a structure corrupted hit a thread other than a worker."""
    if -status not in (signal.SIGABRT, signal.SIGSEGV, signal.SIGBUS):
        return None
    return f"the process died of {signal.Signals(-status).name}, with no verdict"


def artifacts(
    *flags: str, controlled: bool = False, folder: Path = ROOT, verb: str = "build"
) -> list[dict[str, Any]]:
    """What `cargo VERB` or `cargo linmon VERB` makes with these flags, in cargo's own JSON."""
    command = [
        cargo(controlled),
        verb,
        "--message-format=json-render-diagnostics",
        *flags,
    ]
    lines = subprocess.check_output(command, cwd=folder, text=True).splitlines()
    return [it for it in map(json.loads, lines) if it["reason"] == "compiler-artifact"]


def executable(
    *flags: str, controlled: bool = False, folder: Path = ROOT, verb: str = "build"
) -> Path:
    """The program among those artifacts."""
    built = artifacts(*flags, controlled=controlled, folder=folder, verb=verb)
    return next(Path(it["executable"]) for it in built if it["executable"])


@cache
def cargo(controlled: bool) -> str:
    """`cargo`, or in its place `$CARGO_LINMON` or this workspace's build of `cargo-linmon`."""
    if not controlled:
        return "cargo"
    return os.environ.get("CARGO_LINMON") or str(
        executable("--locked", "--package=cargo-linmon")
    )


def options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--harness", type=Path, help="use this binary instead of building one"
    )
    return parser


def chosen(structures: Sequence[Structure], names: Sequence[str]) -> list[Structure]:
    """The structures with these names, or all of them if there are no names."""
    known = [structure.name for structure in structures]
    if unknown := [name for name in names if name not in known]:
        sys.exit(f"not in this table: {', '.join(unknown)}; it has {', '.join(known)}")
    return [
        structure for structure in structures if not names or structure.name in names
    ]


def read_rows(path: Path) -> list[Row]:
    if not path.exists():
        return []
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def replace_rows(path: Path, key: Sequence[str], rows: Sequence[Row]) -> None:
    """Puts `rows` in place of the file's rows that have the same `key` columns."""
    key_of = itemgetter(*key)
    replaced = set(map(key_of, rows))
    kept = [row for row in read_rows(path) if key_of(row) not in replaced]
    unfinished = path.with_suffix(".tmp")
    with unfinished.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows([*kept, *rows])
    unfinished.replace(path)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (
        line.partition(":")[2].strip()
        for line in lines
        if line.startswith("model name")
    )
    model = next(models, platform.processor())
    return f"{os.cpu_count()} cores of {model}, {platform.system()} on {platform.machine()}"
