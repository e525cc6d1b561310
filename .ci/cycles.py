#!/usr/bin/env python3
"""Fails if the modules of any crate import each other in a circle.

A module is a file. It imports the file that defines each item it names, however many re-exports
lie between. To declare a module or to re-export an item is no import, and unit tests do not count.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

Name = tuple[str, ...]
"""A path such as `crate::a::b`. That of a module leaves out `crate`."""

Imports = dict[Name, dict[Name, str]]
"""For each module, those that it imports, each with one item that it takes."""

MOST_RE_EXPORTS = 8

NOT_CODE = re.compile(
    r"""//[^\n]*|/\*.*?\*/|\bb?r(\#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.[^']*|[^'\\])'""",
    re.DOTALL,
)
UNIT_TESTS = re.compile(
    r"^#\[cfg\((?:all\()?test\b[^\n]*\n(?:[^\n]*;$|.*?^\})", re.DOTALL | re.MULTILINE
)
USE = re.compile(r"(\bpub(?:\([^)]*\))? )?\buse ([^;]+);")
PATH = re.compile(r"(?<![\w:])(?<!pub\(in )\w+(?:::\w+)+")


def leaves(tree: str) -> Iterator[tuple[str, Name]]:
    """What a `use` binds, each with its path.

    >>> list(leaves("a::{self, b::{c as d, *}, e}"))
    [('a', ('a',)), ('d', ('a', 'b', 'c')), ('*', ('a', 'b', '*')), ('e', ('a', 'e'))]
    """
    prefixes: list[Name] = [()]
    for text, mark in re.findall(r"([^{},]*)([{},]|$)", tree):
        path, _, alias = text.partition(" as ")
        own = tuple(re.findall(r"\w+|\*", path))
        whole = prefixes[-1] + (() if own == ("self",) and mark != "{" else own)
        if mark == "{":
            prefixes.append(whole)
        elif own:
            yield alias.strip() or whole[-1], whole
        if mark == "}":
            prefixes.pop()


@dataclass
class Module:
    code: str
    bound: dict[str, Name] = field(default_factory=dict)
    globs: list[Name] = field(default_factory=list)
    named: list[Name] = field(default_factory=list)

    @staticmethod
    def of(source: str) -> "Module":
        code = UNIT_TESTS.sub("", NOT_CODE.sub("", source))
        module = Module(USE.sub("", code))
        for is_public, tree in USE.findall(code):
            for name, path in leaves(tree):
                if name == "*":
                    module.globs.append(path[:-1])
                else:
                    module.bound[name] = path
                if not is_public or name in re.findall(r"\w+", module.code):
                    module.named.append(path)
        module.named += [tuple(it.split("::")) for it in PATH.findall(module.code)]
        return module

    def defines(self, item: str) -> bool:
        keyword = "struct|enum|union|trait|type|fn|const|static"
        return bool(re.search(rf"\b(?:{keyword}) {item}\b", self.code))


class Crate:
    def __init__(self, sources: dict[Name, str]) -> None:
        self.modules = {name: Module.of(source) for name, source in sources.items()}

    def home(self, here: Name, path: Name, hops: int = 0) -> Name | None:
        """The module that defines what `path` means `here`, if that is an item of this crate."""
        if not path or hops > MOST_RE_EXPORTS:
            return None
        first, rest, module = path[0], path[1:], self.modules[here]
        steps = {"crate": (), "self": here, "super": here[:-1]}
        step = steps.get(first, (*here, first))
        is_function = not rest and (first in module.bound or module.defines(first))
        if step in self.modules and not is_function:
            return self.home(step, rest, hops)
        if module.bound.get(first, (first,)) != (first,):
            return self.home(here, module.bound[first] + rest, hops + 1)
        if first == "*" or module.defines(first):
            return here
        for glob in module.globs:
            is_ours = glob[0] in steps or (*here, glob[0]) in self.modules
            found = self.home(here, glob + path, hops + 1) if is_ours else None
            if found is not None:
                return found
        return None

    def imports(self) -> Imports:
        imports: Imports = {here: {} for here in self.modules}
        for here, module in self.modules.items():
            for path in module.named:
                home = self.home(here, path)
                if home is not None and home != here:
                    imports[here].setdefault(home, path[-1])
        return imports


def circle_through(start: Name, imports: Imports) -> list[Name]:
    """The shortest way from `start` back to it, if there is any."""
    ways, seen = [[start]], set[Name]()
    for way in ways:
        if start in imports[way[-1]]:
            return way
        ways += [[*way, module] for module in imports[way[-1]] if module not in seen]
        seen.update(imports[way[-1]])
    return []


def circles(sources: dict[Name, str]) -> list[str]:
    """The shortest circle through each module that is on one.

    >>> crate = {(): "pub use a::A;", ("a",): "use crate::b::B; struct A;", ("b",): "struct B;"}
    >>> circles(crate)
    []
    >>> circles(crate | {("b",): "struct B(crate::A);"})
    ['a -(B)-> b -(A)-> a']
    >>> circles(crate | {("b",): "struct B; // crate::A\\n#[cfg(test)]\\nuse crate::A;"})
    []
    """
    imports, found = Crate(sources).imports(), dict[frozenset[Name], str]()
    for start in sorted(imports):
        if way := circle_through(start, imports):
            names = ["::".join(module) or "crate" for module in way]
            items = [imports[a][b] for a, b in zip(way, [*way[1:], start], strict=True)]
            steps = (f"{a} -({b})-> " for a, b in zip(names, items, strict=True))
            found.setdefault(frozenset(way), "".join(steps) + names[0])
    return list(found.values())


def sources_in(folder: Path) -> dict[Name, str]:
    """The files of the crate in `folder`. Where it has a library, its `main.rs` is left out."""
    sources: dict[Name, str] = {}
    for file in sorted(folder.rglob("*.rs")):
        parts = file.relative_to(folder).with_suffix("").parts
        is_top = parts[-1] == "mod" or parts in (("lib",), ("main",))
        sources.setdefault(parts[:-1] if is_top else parts, file.read_text("utf-8"))
    return sources


def main() -> None:
    folders = sorted([*ROOT.glob("*/src"), *ROOT.glob("crates/*/src")])
    found = [
        f"{folder.relative_to(ROOT)}: {circle}"
        for folder in folders
        for circle in circles(sources_in(folder))
    ]
    sys.exit("\n".join(found) or None)


if __name__ == "__main__":
    main()
