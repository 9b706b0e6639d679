"""Writes rustdoc's types as text that stays the same when code is only moved or respelt."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from workspace import Crate, Definition, Json, Workspace, tagged

STANDARD_CRATES = ("core", "alloc", "std")
# These need no path to be recognised.
WELL_KNOWN = {
    "std::boxed::Box",
    "std::clone::Clone",
    "std::default::Default",
    "std::fmt::Debug",
    "std::marker::Copy",
    "std::marker::Send",
    "std::marker::Sized",
    "std::marker::Sync",
    "std::marker::Unpin",
    "std::option::Option",
    "std::result::Result",
    "std::string::String",
    "std::vec::Vec",
}


class Names:
    """Gives each item one name, which does not depend on the module or crate that defines it."""

    def __init__(self, workspace: Workspace, released: Collection[str]) -> None:
        self.workspace = workspace
        self.released = released
        # The other projects' crates whose items have been named.
        self.foreign_crates: set[str] = set()

    def is_public(self, definition: Definition) -> bool:
        return definition in self.workspace.items and definition in self.workspace.public_paths

    def of(self, definition: Definition) -> str:
        crate, last = definition.path[0], definition.path[-1]
        if self.is_public(definition):

            def preference(path: str) -> tuple[bool, bool, int, str]:
                is_elsewhere = not path.startswith(f"{crate}::")
                return (path not in self.released, is_elsewhere, path.count("::"), path)

            return min(self.workspace.public_paths[definition], key=preference)
        if crate in self.workspace.crates:
            return f"unexported::{last}"
        if crate in STANDARD_CRATES:
            name = "::".join(["std", *definition.path[1:-1][:1], last])
            return last if name in WELL_KNOWN else name
        self.foreign_crates.add(crate)
        return crate if len(definition.path) == 1 else f"{crate}::{last}"


@dataclass(frozen=True)
class Scope:
    """A place in a crate, with what its generic parameters and `Self` stand for."""

    names: Names
    crate: Crate
    parameters: dict[str, str] = field(default_factory=dict)
    self_type: str | None = None

    def within(self, generics: Json) -> "Scope":
        """Adds type and const parameters. They are numbered, since their names are no promise."""
        first = len(self.parameters)
        added = {it["name"]: f"T{first + nth}" for nth, it in enumerate(explicit(generics))}
        return replace(self, parameters=self.parameters | added)

    def declared(self, generics: Json, *, lifetimes: bool = False) -> str:
        """The list of parameters, without their bounds."""
        parts = ["'_" for it in generics["params"] if lifetimes and "lifetime" in it["kind"]]
        for parameter in explicit(generics):
            kind, inner = tagged(parameter["kind"])
            name, default = self.parameters[parameter["name"]], inner["default"]
            if kind == "const":
                name = f"const {name}: {self.type(inner['type'])}"
            if default is not None:
                name += f" = {default if kind == 'const' else self.type(default)}"
            parts.append(name)
        return angled(parts)

    def predicates(self, generics: Json) -> set[str]:
        """Each bound by itself, whether it stands by its parameter or in a `where` clause."""
        found: set[str] = set()
        for parameter in generics["params"]:
            kind, inner = tagged(parameter["kind"])
            name = self.parameters.get(parameter["name"], parameter["name"])
            if kind == "lifetime":
                found.update(f"{name}: {other}" for other in inner["outlives"])
            elif kind == "type" and not inner["is_synthetic"]:
                found.update(f"{name}: {bound}" for bound in self.bounds(inner["bounds"]))
        for predicate in generics["where_predicates"]:
            kind, inner = tagged(predicate)
            if kind == "lifetime_predicate":
                found.update(f"{inner['lifetime']}: {other}" for other in inner["outlives"])
            else:
                subject = self.type(inner["type"])
                found.update(f"{subject}: {bound}" for bound in self.bounds(inner["bounds"]))
        return found

    def bounds(self, bounds: list[Json]) -> list[str]:
        return sorted(self._bound(bound) for bound in bounds)

    def _bound(self, bound: Json) -> str:
        kind, inner = tagged(bound)
        if kind == "trait_bound":
            return ("?" if inner["modifier"] == "maybe" else "") + self.path(inner["trait"])
        if kind == "use":
            captured = (tagged(it)[1] for it in inner)
            return f"use<{', '.join(self.parameters.get(it, it) for it in captured)}>"
        return str(inner)

    def signature(self, signature: Json) -> str:
        """The parameters' types and the result."""
        inputs = [
            ("self: " if name == "self" else "") + self.type(it) for name, it in signature["inputs"]
        ]
        return self._call(inputs, signature["output"])

    def _call(self, inputs: list[str], output: Json | None) -> str:
        result = "()" if output is None else self.type(output)
        return f"({', '.join(inputs)})" + ("" if result == "()" else f" -> {result}")

    def type(self, node: Json) -> str:
        text = self._type(*tagged(node))
        return "Self" if text == self.self_type else text

    def _type(self, kind: str, inner: Any) -> str:
        match kind:
            case "resolved_path":
                return self.path(inner)
            case "generic" | "primitive":
                return self.parameters.get(inner, str(inner))
            case "tuple":
                parts = [self.type(it) for it in inner]
                return f"({', '.join(parts)}{',' if len(parts) == 1 else ''})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                length = self.parameters.get(inner["len"], inner["len"])
                return f"[{self.type(inner['type'])}; {length}]"
            case "borrowed_ref":
                lifetime = f"{inner['lifetime']} " if inner["lifetime"] else ""
                return (
                    f"&{lifetime}{'mut ' if inner['is_mutable'] else ''}{self.type(inner['type'])}"
                )
            case "raw_pointer":
                return f"*{'mut' if inner['is_mutable'] else 'const'} {self.type(inner['type'])}"
            case "impl_trait":
                return f"impl {' + '.join(self.bounds(inner))}"
            case "dyn_trait":
                traits = sorted(self.path(it["trait"]) for it in inner["traits"])
                return f"dyn {' + '.join(filter(None, [*traits, inner['lifetime']]))}"
            case "function_pointer":
                unsafe = "unsafe " if inner["header"]["is_unsafe"] else ""
                return f"{unsafe}{qualifiers(inner['header'])}fn{self.signature(inner['sig'])}"
            case "qualified_path":
                arguments = self._arguments(inner["args"])
                return f"<{self.type(inner['self_type'])}>::{inner['name']}{arguments}"
        raise NotImplementedError(f"rustdoc describes a type as `{kind}`, which is not handled")

    def path(self, path: Json) -> str:
        definition = self.crate.target(path)
        if definition.kind == "type_alias" and definition in self.names.workspace.items:
            return self._expanded(definition, path["args"])
        return self.names.of(definition) + self._arguments(path["args"])

    def _expanded(self, definition: Definition, arguments: Json | None) -> str:
        """What an alias of the workspace stands for, so that using it or not is all the same."""
        crate, item = self.names.workspace.items[definition]
        alias = item["inner"]["type_alias"]
        given = arguments["angle_bracketed"]["args"] if arguments else []
        values = [self._argument(it) for it in given if "lifetime" not in it]
        inside = Scope(self.names, crate, {}, self.self_type)
        for parameter in explicit(alias["generics"]):
            kind, inner = tagged(parameter["kind"])
            if values:
                value = values.pop(0)
            else:
                value = inner["default"] if kind == "const" else inside.type(inner["default"])
            inside.parameters[parameter["name"]] = value
        return inside.type(alias["type"])

    def _arguments(self, arguments: Json | None) -> str:
        if arguments is None:
            return ""
        kind, inner = tagged(arguments)
        if kind == "parenthesized":
            return self._call([self.type(it) for it in inner["inputs"]], inner["output"])
        constraints = sorted(self._constraint(it) for it in inner["constraints"])
        return angled([self._argument(it) for it in inner["args"]] + constraints)

    def _argument(self, argument: Json) -> str:
        kind, inner = tagged(argument)
        if kind == "type":
            return self.type(inner)
        if kind == "lifetime":
            return str(inner)
        return self.parameters.get(inner["expr"], str(inner["value"] or inner["expr"]))

    def _constraint(self, constraint: Json) -> str:
        kind, inner = tagged(constraint["binding"])
        if kind == "equality":
            return f"{constraint['name']} = {self._argument(inner)}"
        return f"{constraint['name']}: {' + '.join(self.bounds(inner))}"


def explicit(generics: Json) -> list[Json]:
    """The parameters that a caller can give, which leaves out lifetimes and `impl Trait`."""
    kinds = ((parameter, *tagged(parameter["kind"])) for parameter in generics["params"])
    return [it for it, kind, inner in kinds if kind != "lifetime" and not inner.get("is_synthetic")]


def qualifiers(header: Json) -> str:
    abi = tagged(header["abi"])[0]
    return ("async " if header["is_async"] else "") + ("" if abi == "Rust" else f"extern {abi} ")


def angled(parts: list[str]) -> str:
    return f"<{', '.join(parts)}>" if parts else ""
