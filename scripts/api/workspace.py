"""The published crates of a Cargo workspace, as rustdoc's JSON describes them."""

import json
import os
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]

# The version of rustdoc's JSON that these scripts were written for, which is that of Rust 1.95.
FORMAT_VERSION = 57
RUSTDOC_FLAGS = "-Z unstable-options --output-format json --document-hidden-items --cap-lints allow"


@dataclass(frozen=True)
class Definition:
    """An item's identity across crates: its kind, and its path through private modules."""

    kind: str
    path: tuple[str, ...]


def tagged(value: str | Json) -> tuple[str, Any]:
    """Splits a Rust enum, as serde writes it, into its variant and that variant's data."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def is_hidden(item: Json) -> bool:
    return {"other": "#[doc(hidden)]"} in item["attrs"]


class Crate:
    """One library's JSON. Its items refer to each other by IDs that mean nothing outside it."""

    def __init__(self, document: Json) -> None:
        self.items: dict[int, Json] = {int(key): item for key, item in document["index"].items()}
        self.definitions = {
            int(key): Definition(summary["kind"], tuple(summary["path"]))
            for key, summary in document["paths"].items()
        }
        self.root = self.items[document["root"]]

    def target(self, path: Json) -> Definition:
        """What a path in a signature refers to. rustdoc omits types inside function bodies."""
        local = Definition("struct", (self.root["name"], path["path"]))
        return self.definitions.get(path["id"], local)


class Workspace:
    """Documents the libraries under `folder`, and finds every path by which users can name an item."""

    def __init__(self, folder: Path) -> None:
        metadata = json.loads(cargo(folder, "metadata", "--no-deps", "--format-version=1"))
        self.packages: list[Json] = [it for it in metadata["packages"] if it["publish"] != []]
        libraries = [
            target["name"]
            for package in self.packages
            for target in package["targets"]
            if {"lib", "rlib", "proc-macro"} & set(target["kind"])
        ]
        output = Path(metadata["target_directory"]) / "doc"
        self.crates = document(folder, output, libraries)
        self.items = {
            definition: (crate, crate.items[key])
            for crate in self.crates.values()
            for key, definition in crate.definitions.items()
            if key in crate.items and crate.items[key]["crate_id"] == 0
        }
        self.public_paths: dict[Definition, list[str]] = defaultdict(list)
        for name, crate in self.crates.items():
            self._visit(name, crate.definitions[crate.root["id"]], parents=())

    def _visit(self, path: str, definition: Definition, parents: tuple[Definition, ...]) -> None:
        self.public_paths[definition].append(path)
        if definition.kind == "module" and definition not in parents:
            for name, member in self._members(definition, globs=()):
                self._visit(f"{path}::{name}", member, (*parents, definition))

    def _members(
        self, parent: Definition, globs: tuple[Definition, ...]
    ) -> list[tuple[str, Definition]]:
        """What a module or an enum exports. `globs` are the `use …::*` that led here."""
        if parent not in self.items or parent in globs:
            return []
        crate, item = self.items[parent]
        contents = tagged(item["inner"])[1]
        named: list[tuple[str, Definition]] = []
        globbed: list[tuple[str, Definition]] = []
        for key in contents["items" if parent.kind == "module" else "variants"]:
            member = crate.items[key]
            kind, inner = tagged(member["inner"])
            if is_hidden(member) or kind == "impl":
                continue
            if kind == "use" and inner["is_glob"]:
                globbed += self._members(crate.definitions[inner["id"]], (*globs, parent))
            elif kind == "use":
                named.append((inner["name"], crate.definitions[inner["id"]]))
            elif kind == "extern_crate":
                named.append((member["name"], Definition("module", (inner["name"],))))
            else:
                named.append((member["name"], crate.definitions[key]))
        shadowing = {(name, is_value(member)) for name, member in named}
        named += [it for it in globbed if (it[0], is_value(it[1])) not in shadowing]
        return [
            (name, member)
            for name, member in named
            if member not in self.items or not is_hidden(self.items[member][1])
        ]


def is_value(definition: Definition) -> bool:
    """Whether it is in Rust's namespace of values, and so cannot shadow a type or a module."""
    return definition.kind in ("function", "constant", "static")


def document(folder: Path, output: Path, libraries: list[str]) -> dict[str, Crate]:
    files = {name: output / f"{name}.json" for name in libraries}
    # A file from an earlier run must never stand in for one that rustdoc did not write.
    for file in files.values():
        file.unlink(missing_ok=True)
    # These are the packages of `make lint`, so the dependencies that it has checked are reused.
    cargo(folder, "doc", "--locked", "--workspace", "--no-deps", "--quiet")
    crates = {}
    for name, file in files.items():
        content = json.loads(file.read_text(encoding="utf-8"))
        if content["format_version"] != FORMAT_VERSION:
            print(
                f"warning: {file.name} has format {content['format_version']}, and this check was "
                f"written for {FORMAT_VERSION}. If it fails, try it with Rust 1.95.",
                file=sys.stderr,
            )
        crates[name] = Crate(content)
    return crates


def cargo(folder: Path, *arguments: str) -> str:
    rustdoc = Path(__file__).resolve().with_name("rustdoc_json.sh")
    environment = {**os.environ, "RUSTDOC": str(rustdoc), "RUSTDOCFLAGS": RUSTDOC_FLAGS}
    command = ["cargo", *arguments]
    result = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True, check=False
    )
    if result.returncode != 0:
        sys.exit(f"error: `{' '.join(command)}` failed")
    return result.stdout
