#!/usr/bin/env python3
"""Runs the programs in reproducers/, and writes results/reproducers.md.

Fails unless each shows its fault.
"""

import argparse
import itertools
import subprocess
import sys
import tomllib
from dataclasses import dataclass

from harness_runs import RESULTS, ROOT, hardware, table

PACKAGE = ROOT / "reproducers"
BUILDS = ROOT / "target" / "reproducers"
TRIES = 5
PANICKED = 101


@dataclass(frozen=True)
class Fault:
    """A table of reproducers/faults.toml."""

    name: str
    promise: str
    broken: bool
    report: str = ""
    only_read: bool = False

    def summary(self) -> str:
        """The first paragraph of its program's opening comment."""
        source = PACKAGE / "src" / "bin" / f"{self.name}.rs"
        lines = source.read_text(encoding="utf-8").splitlines()
        paragraph = itertools.takewhile(lambda line: line.startswith("//! "), lines)
        return " ".join(line.removeprefix("//! ") for line in paragraph)

    def shows(self) -> bool:
        program = BUILDS / "debug" / self.name
        done = subprocess.run([program], capture_output=True, check=False)
        return done.returncode == PANICKED


def line(fault: Fault, shown: int) -> list[str]:
    return [
        f"[`{fault.name}`](../reproducers/src/bin/{fault.name}.rs)",
        fault.summary(),
        fault.promise,
        "yes" if fault.broken else "no, or not plainly",
        f"[reported]({fault.report})" if fault.report else "none found",
        f"{shown} of {TRIES}",
    ]


def page(shown: dict[Fault, int]) -> str:
    header = ["program", "fault", "the crate's promise", "broken?", "report", "shown"]
    new = sum(fault.broken and not fault.report for fault in shown)
    read = ", ".join(f"`{fault.name}`" for fault in shown if fault.only_read)
    return f"""\
# Faults of published crates, shown without linmon

Each program uses only the crate and the standard library, and panics if the fault is there. Of these
{len(shown)} faults, {new} plainly break the crate's documentation and have no report that we could find.

The promises are model-labelled: a language model's reading, which the crates' authors have not
confirmed. It looked for reports in their changelogs and in a partial copy of GitHub's issues, so it
may have missed some, above all for scc, which has moved to Codeberg. The [survey](survey.md#findings)
gives the causes for maps, and the [hunt](hunt.md) for synchronisation primitives.

Found by reading the source alone, with no test that fails: {read}.

{table(header, itertools.starmap(line, shown.items()))}

Made by `scripts/reproducers.py`, on {hardware()}. To run one:

```sh
cargo run --manifest-path reproducers/Cargo.toml --bin {next(iter(shown)).name}
```
"""


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    tables = tomllib.loads((PACKAGE / "faults.toml").read_text(encoding="utf-8"))
    faults = [Fault(name, **fields) for name, fields in tables.items()]
    build = ["cargo", "build", "--locked", "--target-dir", str(BUILDS)]
    subprocess.run(build, cwd=PACKAGE, check=True)
    shown = {fault: sum(fault.shows() for _ in range(TRIES)) for fault in faults}
    (RESULTS / "reproducers.md").write_text(page(shown), encoding="utf-8")
    if unseen := [fault.name for fault, count in shown.items() if count == 0]:
        sys.exit(f"never shown: {', '.join(unseen)}")


if __name__ == "__main__":
    main()
