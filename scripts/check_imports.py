#!/usr/bin/env python3
"""Finds import circles among the source files of each crate.

A file imports another when its code names an item that the other defines, in a `use` or in a path.
Re-exports are followed to the defining file. `mod` lines, pure re-exports, comments, strings and
`#[cfg(test)]` items import nothing. The check knows no types, so it does not see method calls.
"""

import argparse
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Exemption:
    """An import that may close a circle. Files are named relative to the crate's `src`."""

    crate: str
    importer: str
    imported: str
    reason: str


EXEMPTIONS: list[Exemption] = []

# The names of the items that each file takes from each other file.
Imports = dict[str, dict[str, set[str]]]
RustPath = tuple[str, ...]

TOKEN = re.compile(
    r"""//[^\n]* | /\*
    | [bc]?r(?P<hashes>\#*)".*?"(?P=hashes) | [bc]?"(?:\\.|[^"\\])*"
    | b?'(?:\\.[^']*|[^'\\])' | '\w+
    | (?:r\#)?\w+ | :: | \.\. | \S""",
    re.VERBOSE | re.DOTALL,
)
COMMENT_MARK = re.compile(r"/\*|\*/")
NAME = re.compile(r"(r#)?[^\W\d]\w*")
# A constant that a format string takes by name.
CAPTURE = re.compile(r"(?<!\{)\{([A-Z][A-Z\d_]*)[:}]")
OPENING = ("(", "[", "{")
CLOSING = (")", "]", "}")
ITEM_KEYWORDS = ("const", "enum", "fn", "static", "struct", "trait", "type", "union")


def tokenise(source: str) -> list[str]:
    """Splits Rust into tokens. Comments are left out, and a literal is one token."""
    tokens = []
    position = 0
    while token := TOKEN.search(source, position):
        position = token.end()
        if token[0] == "/*":
            depth = 1
            while depth and (mark := COMMENT_MARK.search(source, position)):
                depth += 1 if mark[0] == "/*" else -1
                position = mark.end()
        elif not token[0].startswith("//"):
            tokens.append(token[0])
    return tokens


class Tokens:
    """A cursor over tokens."""

    def __init__(self, tokens: list[str]) -> None:
        self.tokens = tokens
        self.position = 0

    def peek(self, offset: int = 0) -> str:
        """Returns the token at a distance from the cursor, or "" beyond either end."""
        index = self.position + offset
        return self.tokens[index] if 0 <= index < len(self.tokens) else ""

    def take(self) -> str:
        self.position += 1
        return self.peek(-1)

    def take_group(self) -> list[str]:
        """Takes a bracket and everything up to its partner, and returns what is between them."""
        self.take()
        start = self.position
        while self.peek() and self.peek() not in CLOSING:
            self.skip()
        self.take()
        return self.tokens[start : self.position - 1]

    def skip(self) -> None:
        """Skips a token, or a whole group in brackets."""
        if self.peek() in OPENING:
            self.take_group()
        else:
            self.take()

    def skip_item(self) -> None:
        """Skips the item, statement or field that an attribute stands before."""
        is_item = False
        while (token := self.peek()) and token not in CLOSING:
            is_item = is_item or token in (*ITEM_KEYWORDS, "impl", "let")
            self.skip()
            if token in (";", "{") or (token == "," and not is_item):
                return

    def take_path(self) -> RustPath:
        path = [self.take()]
        while self.peek() == "::" and NAME.fullmatch(self.peek(1)):
            self.take()
            path.append(self.take())
        return tuple(path)

    def take_use_tree(self, prefix: RustPath = ()) -> Iterator[tuple[str, RustPath]]:
        """Yields each name that a `use` binds, with its path. A glob binds the name `*`."""
        if self.peek() == "{":
            group = Tokens(self.take_group())
            while group.peek():
                yield from group.take_use_tree(prefix)
                group.take()
        elif self.peek() == "*":
            yield self.take(), prefix
        else:
            segment = self.take()
            path = prefix if segment == "self" and prefix else (*prefix, segment)
            if segment == "::":
                yield from self.take_use_tree(path)
            elif self.peek() == "::":
                self.take()
                yield from self.take_use_tree(path)
            elif self.peek() == "as":
                self.take()
                yield self.take(), path
            else:
                yield path[-1], path


@dataclass(eq=False)
class Module:
    """A module, be it a file or a block in one."""

    file: Path
    # Where the files of its child modules are.
    folder: Path
    parent: "Module | None"
    children: dict[str, "Module"] = field(default_factory=dict)
    # The keyword that defines each item.
    items: dict[str, str] = field(default_factory=dict)
    # The paths that `use` binds to each name. Those of globs are under `*`.
    bindings: dict[str, list[RustPath]] = field(default_factory=lambda: defaultdict(list))
    private_uses: list[RustPath] = field(default_factory=list)
    # The paths in its code, outside `use` declarations.
    mentions: set[RustPath] = field(default_factory=set)

    def root(self) -> "Module":
        return self.parent.root() if self.parent else self

    def descendants(self) -> Iterator["Module"]:
        yield self
        for child in self.children.values():
            yield from child.descendants()


@dataclass(frozen=True)
class Item:
    module: Module
    name: str


def read_module(file: Path, folder: Path, parent: Module | None) -> Module:
    module = Module(file, folder, parent)
    parse(module, Tokens(tokenise(file.read_text(encoding="utf-8"))))
    return module


def parse_child(module: Module, tokens: Tokens, path_attribute: str | None) -> None:
    """Parses what follows the keyword `mod`."""
    name = tokens.take()
    folder = module.folder / name.removeprefix("r#")
    if tokens.peek() == "{":
        child = Module(module.file, folder, module)
        parse(child, Tokens(tokens.take_group()))
    elif path_attribute:
        file = (module.file.parent / path_attribute).resolve()
        child = read_module(file, file.parent, module)
    else:
        file = folder.with_suffix(".rs")
        child = read_module(file if file.exists() else folder / "mod.rs", folder, module)
    module.children[name] = child


def parse(module: Module, tokens: Tokens) -> None:
    """Fills in what a module defines, binds and mentions."""
    depth = 0
    path_attribute = None
    variables = set()
    # A lower-case name that is not called may be a variable, or a function passed as a value.
    uncalled = set()
    while token := tokens.peek():
        before = tokens.peek(-1)
        if token == "#" and "[" in (tokens.peek(1), tokens.peek(2)):
            while tokens.peek() != "[":
                tokens.take()
            attribute = tokens.take_group()
            if re.match(r"cfg\((test\)|all\(test,)", "".join(attribute)):
                tokens.skip_item()
            elif attribute[:2] == ["path", "="]:
                path_attribute = attribute[2].strip('"')
            else:
                # The arguments of a derive's attribute can be code.
                parse(module, Tokens(attribute[1:]))
        elif token == "mod" and tokens.peek(2) in (";", "{"):
            tokens.take()
            parse_child(module, tokens, path_attribute)
            path_attribute = None
        elif token == "use" and tokens.peek(1) not in ("<", "=", ",", ")"):
            tokens.take()
            for name, path in tokens.take_use_tree():
                module.bindings[name].append(path)
                if before not in ("pub", ")") and name != "*":
                    module.private_uses.append(path)
        elif not NAME.fullmatch(token) or before in (".", "::"):
            depth += (token in OPENING) - (token in CLOSING)
            module.mentions.update((name,) for name in CAPTURE.findall(token))
            tokens.take()
        elif before in ITEM_KEYWORDS and token not in ITEM_KEYWORDS and tokens.peek(1) != "::":
            tokens.take()
            # Types that a macro declares stand inside its brackets.
            if depth == 0 or before in ("struct", "enum"):
                module.items[token] = before
        elif before == "!" and tokens.peek(-2) == "macro_rules":
            module.items[tokens.take()] = "macro_rules"
        else:
            path = tokens.take_path()
            after = tokens.peek()
            if len(path) > 1 or not token.islower() or after in ("(", "!", "::"):
                module.mentions.add(path)
            elif before in ("let", "mut", "for", "|") or after in (":", "|"):
                variables.add(path)
            else:
                uncalled.add(path)
    module.mentions |= uncalled - variables


def look_up(module: Module, name: str, pending: frozenset[Item]) -> list[Module | Item]:
    """Returns what a name means in a module. A module and a function may share one name.

    `pending` holds the look-ups that led here, since globs can import each other.
    """
    if name == "crate":
        return [module.root()]
    if name == "self":
        return [module]
    if name == "super":
        return [module.parent] if module.parent else []
    item = Item(module, name)
    found: list[Module | Item] = []
    if name in module.children:
        found.append(module.children[name])
    if name in module.items:
        found.append(item)
    if item in pending:
        return found
    pending |= {item}
    for path in module.bindings.get(name, []):
        found += resolve(module, path, pending)
    if not found and name not in module.bindings:
        for path in module.bindings.get("*", []):
            for source in resolve(module, path, pending):
                found += look_up(source, name, pending) if isinstance(source, Module) else []
    return found


def resolve(module: Module, path: RustPath, pending: frozenset[Item]) -> list[Module | Item]:
    """Returns what a path means in a module, which is nothing if it leads out of the crate."""
    found = look_up(module, path[0], pending)
    for name in path[1:]:
        modules = [each for each in found if isinstance(each, Module)]
        if not modules:
            # The rest of the path is a variant or an associated item, which a function has not.
            items = [each for each in found if isinstance(each, Item)]
            return [item for item in items if item.module.items.get(item.name) != "fn"]
        found = look_up(modules[0], name, pending)
        if not found and name not in modules[0].bindings and "*" not in modules[0].bindings:
            # The item must exist, so a macro defines it.
            return [Item(modules[0], name)]
    return found


def used_items(module: Module) -> Iterator[Item]:
    for path in module.mentions:
        yield from (each for each in resolve(module, path, frozenset()) if isinstance(each, Item))
    # A trait is used through its methods, without being named again.
    for path in module.private_uses:
        for each in resolve(module, path, frozenset()):
            if isinstance(each, Item) and each.module.items.get(each.name) == "trait":
                yield each


def read_imports(source: Path) -> Imports:
    """Returns the imports among the files of a crate's `src` folder."""
    imports: Imports = defaultdict(lambda: defaultdict(set))
    for pattern in ("lib.rs", "main.rs", "bin/*.rs", "bin/*/main.rs"):
        for root in source.glob(pattern):
            for module in read_module(root, root.parent, None).descendants():
                importer = module.file.relative_to(source).as_posix()
                for item in used_items(module):
                    imported = item.module.file.relative_to(source).as_posix()
                    if imported != importer:
                        imports[importer][imported].add(item.name)
    return imports


def reachable(imports: Imports, start: str) -> set[str]:
    """Returns the files that a file imports, directly or not."""
    found: set[str] = set()
    stack = [start]
    while stack:
        new = imports.get(stack.pop(), {}).keys() - found
        found |= new
        stack += new
    return found


def circles(imports: Imports) -> list[list[str]]:
    """Returns each largest set of files that all reach each other."""
    reach = {file: reachable(imports, file) for file in imports}
    sets = {
        frozenset(other for other in reach[file] if file in reach.get(other, ())) for file in reach
    }
    return sorted(sorted(files) for files in sets if files)


def describe(crate: str, circle: list[str], imports: Imports) -> str:
    lines = [f"{crate}: {len(circle)} files import each other in a circle"]
    for importer in circle:
        for imported in sorted(imports[importer].keys() & circle):
            items = ", ".join(sorted(imports[importer][imported]))
            lines.append(f"  {importer} -> {imported}: {items}")
    return "\n".join(lines)


def check_crate(crate: Path, exemptions: Sequence[Exemption]) -> list[str]:
    """Returns a report on each circle of a crate, and on each exemption that it does not need."""
    imports = read_imports((crate / "src").resolve())
    own = [exemption for exemption in exemptions if exemption.crate == crate.name]
    problems = [
        f"{crate.name}: {each.importer} -> {each.imported} closes no circle: remove its exemption"
        for each in own
        if each.imported not in imports[each.importer]
        or each.importer not in reachable(imports, each.imported)
    ]
    for exemption in own:
        imports[exemption.importer].pop(exemption.imported, None)
    return problems + [describe(crate.name, circle, imports) for circle in circles(imports)]


def main(arguments: Sequence[str], exemptions: Sequence[Exemption]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("crates", nargs="*", help="the crates to check (default: all)")
    parser.add_argument("--workspace", type=Path, default=Path(__file__).resolve().parent.parent)
    options = parser.parse_args(arguments)
    crates = {
        source.parent.name: source.parent for source in options.workspace.glob("crates/*/src")
    }
    if unknown := set(options.crates) - crates.keys():
        parser.error(f"there is no crate named {', '.join(sorted(unknown))}")
    problems = [
        f"{exemption.crate} is no crate: remove its exemption"
        for exemption in exemptions
        if exemption.crate not in crates
    ]
    for name in options.crates or sorted(crates):
        problems += check_crate(crates[name], exemptions)
    print("\n\n".join(problems) or "Imports run one way.")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:], EXEMPTIONS))
