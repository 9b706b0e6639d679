"""Lists the facts that the public items of a workspace promise."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from facts import REQUIRES, Fact
from signatures import Names, Scope, qualifiers
from workspace import Crate, Definition, Json, Workspace, is_hidden, tagged

# These are internal to the compiler or to bitflags, but for `Drop`, which no caller can call.
IGNORED_TRAITS = ("Freeze", "StructuralPartialEq", "UnsafeUnpin", "PublicFlags", "Drop")


def describe(workspace: Workspace, released_paths: Collection[str]) -> set[Fact]:
    """An item with several public paths is described under the one that the release used."""
    names = Names(workspace, released_paths)
    found: set[Fact] = set()
    for definition, paths in workspace.public_paths.items():
        if definition not in workspace.items:
            found.update(Fact(path, f"re-export of {names.of(definition)}") for path in paths)
        elif definition.kind == "module":
            found.update(Fact(path, "mod") for path in paths)
        else:
            owner = names.of(definition)
            crate, item = workspace.items[definition]
            found.update(Fact(owner, f"also at {path}") for path in paths if path != owner)
            found.update(of_item(owner, Scope(names, crate), item))
    for crate in workspace.crates.values():
        for item in crate.items.values():
            if "impl" in item["inner"] and item["crate_id"] == 0 and not is_hidden(item):
                found.update(of_impl(Scope(names, crate), item["inner"]["impl"]))
    found.update(of_packages(workspace, names.foreign_crates))
    return found


def of_packages(workspace: Workspace, exposed: set[str]) -> Iterator[Fact]:
    """Features, and the versions of those dependencies whose types appear in the API."""
    for package in workspace.packages:
        owner = package["name"].replace("-", "_")
        yield from (Fact(owner, f"feature {name}") for name in package["features"])
        for dependency in package["dependencies"]:
            is_exposed = dependency["name"].replace("-", "_") in exposed
            if owner in workspace.crates and is_exposed and dependency["kind"] is None:
                series = re.search(r"(0\.)*\d+", dependency["req"])
                version = series[0] if series else "*"
                yield Fact("dependencies", f"{dependency['name']} {version}")


def of_item(owner: str, scope: Scope, item: Json) -> Iterator[Fact]:
    kind, inner = tagged(item["inner"])
    match kind:
        case "function":
            yield from of_function(owner, scope, "fn", inner)
        case "constant" | "static":
            mutable = " mut" if inner.get("is_mutable") else ""
            yield Fact.of(owner, f"{kind}{mutable}: {scope.type(inner['type'])}")
        case "type_alias":
            scope = scope.within(inner["generics"])
            parameters = scope.declared(inner["generics"], lifetimes=True)
            yield Fact.of(owner, f"type{parameters} = {scope.type(inner['type'])}")
        case "struct" | "enum" | "union":
            yield from of_type(owner, scope.within(inner["generics"]), item)
        case "trait":
            yield from of_trait(owner, scope.within(inner["generics"]), inner)
        case "macro" | "proc_macro" | "variant":
            yield Fact(owner, kind)
        case _:
            raise NotImplementedError(f"{owner} is a `{kind}`, which is not handled")


def of_function(
    owner: str, scope: Scope, name: str, function: Json, inherited: Collection[str] = ()
) -> Iterator[Fact]:
    """`const` and `safe` are facts of their own, since a function may gain either."""
    generics, header = function["generics"], function["header"]
    scope = scope.within(generics)
    signature = scope.declared(generics) + scope.signature(function["sig"])
    bounds = {*inherited, *scope.predicates(generics)}
    yield Fact.of(owner, f"{qualifiers(header)}{name}{signature}", bounds | safety(header))
    if header["is_const"]:
        yield Fact.of(owner, f"const {name}")


def safety(header: Json) -> set[str]:
    """`unsafe` is a condition on the caller, and like a bound it may be dropped but not added."""
    return {"unsafe"} if header["is_unsafe"] else set()


def of_type(owner: str, scope: Scope, item: Json) -> Iterator[Fact]:
    kind, inner = tagged(item["inner"])
    generics = inner["generics"]
    parameters = scope.declared(generics, lifetimes=True)
    # A field's lifetime is told by its position among the type's parameters.
    lifetimes = [it["name"] for it in generics["params"] if "lifetime" in it["kind"]]
    yield Fact.of(owner, kind + parameters, scope.predicates(generics))

    reprs = [it["repr"] for it in item["attrs"] if "repr" in it]
    for key, value in (entry for it in reprs for entry in it.items()):
        if value not in (None, "rust"):
            yield Fact(owner, f"repr {key} {value}")
    has_layout = any(it["kind"] == "c" for it in reprs)

    if kind == "enum":
        statements = list(of_variants(scope, item, has_layout))
    else:
        shape = inner["kind"] if kind == "struct" else {"plain": inner}
        statements = list(of_fields(scope, "", item, shape, has_layout))
    for statement in statements:
        for nth, name in enumerate(lifetimes):
            statement = re.sub(rf"{name}\b", f"'{nth}", statement)
        yield Fact(owner, statement)


def of_variants(scope: Scope, item: Json, has_layout: bool) -> Iterator[str]:
    variants = [scope.crate.items[key] for key in item["inner"]["enum"]["variants"]]
    if "non_exhaustive" not in item["attrs"]:
        yield f"has no variants but {', '.join(sorted(it['name'] for it in variants))}"
    can_be_cast = all(it["inner"]["variant"]["kind"] == "plain" for it in variants)
    discriminant = -1
    for variant in variants:
        name, inner = variant["name"], variant["inner"]["variant"]
        given = inner["discriminant"]
        discriminant = int(given["value"]) if given else discriminant + 1
        if not is_hidden(variant):
            yield f"variant {name}" + (f" = {discriminant}" if can_be_cast else "")
            if not can_be_cast or "non_exhaustive" in variant["attrs"]:
                yield from of_fields(scope, f"variant {name} ", variant, inner["kind"], has_layout)


def of_fields(
    scope: Scope, prefix: str, item: Json, shape: str | Json, has_layout: bool
) -> Iterator[str]:
    """The fields of a struct or a variant, and whether a literal or a pattern can list them all."""
    kind, inner = tagged(shape)
    keys = inner if kind == "tuple" else inner["fields"] if inner else []
    fields = [scope.crate.items[key] for key in keys if key is not None]
    for field in fields:
        if not is_hidden(field):
            yield f"{prefix}field {field['name']}: {scope.type(field['inner']['struct_field'])}"
    names = [field["name"] for field in fields]
    if has_layout and names:
        yield f"{prefix}lays out {', '.join(names)}"
    has_private = None in keys or (isinstance(inner, dict) and inner["has_stripped_fields"])
    if has_private or any(map(is_hidden, fields)) or "non_exhaustive" in item["attrs"]:
        return
    if inner is None:
        yield f"{prefix}is a unit"
    elif kind == "tuple":
        yield f"{prefix}is a tuple of {len(names)}"
    else:
        yield f"{prefix}has no fields but {{{', '.join(sorted(names))}}}"


def of_trait(owner: str, scope: Scope, trait: Json) -> Iterator[Fact]:
    """Users both call and implement a trait, so its bounds may be neither added nor dropped."""

    def exact(statement: str, bounds: Collection[str]) -> Fact:
        return Fact.of(owner, statement + "".join(f"; {it}" for it in sorted(bounds)))

    generics = trait["generics"]
    unsafe = "unsafe " if trait["is_unsafe"] else ""
    supertraits = {f"Self: {bound}" for bound in scope.bounds(trait["bounds"])}
    parameters = scope.declared(generics, lifetimes=True)
    yield exact(f"{unsafe}trait{parameters}", supertraits | scope.predicates(generics))
    if trait["is_dyn_compatible"]:
        yield Fact(owner, "is dyn compatible")
    for item in (scope.crate.items[key] for key in trait["items"]):
        kind, inner = tagged(item["inner"])
        name = item["name"]
        if kind == "function":
            has_default = inner["has_body"]
            facts = [
                exact(fact.statement, fact.bounds)
                for fact in of_function(owner, scope, f"fn {name}", inner)
            ]
        elif kind == "assoc_type":
            has_default = inner["type"] is not None
            inside = scope.within(inner["generics"])
            parameters = inside.declared(inner["generics"], lifetimes=True)
            bounds = {*inside.bounds(inner["bounds"]), *inside.predicates(inner["generics"])}
            facts = [exact(f"type {name}{parameters}", bounds)]
        else:
            has_default = inner["value"] is not None
            facts = [Fact.of(owner, f"const {name}: {scope.type(inner['type'])}")]
        if not is_hidden(item):
            yield from facts
        if not has_default:
            yield Fact(owner, REQUIRES + name)


def of_impl(scope: Scope, impl: Json) -> Iterator[Fact]:
    trait = impl["trait"]
    is_ignored = trait and scope.crate.target(trait).path[-1] in IGNORED_TRAITS
    # A blanket impl is repeated for each type that it covers. Its own entry says it once.
    if is_ignored or impl["is_negative"] or impl["blanket_impl"]:
        return
    workspace = scope.names.workspace
    involved = mentioned(scope.crate, [impl["for"], trait])
    ours = [it for it in involved if it.path[0] in workspace.crates and it.kind != "type_alias"]
    if not all(map(scope.names.is_public, ours)):
        return
    scope = scope.within(impl["generics"])
    subject = scope.type(impl["for"])
    # An impl on an alias belongs to the type behind it.
    owner = subject.partition("<")[0]
    if owner.partition("::")[0] not in workspace.crates:
        owner = scope.names.of(ours[0])
    scope = replace(scope, self_type=subject)
    bounds = scope.predicates(impl["generics"])
    target = "" if subject == owner else f" for {subject}"
    head = f"impl {scope.path(trait)}{target}" if trait else f"impl{target}"
    if trait:
        yield Fact.of(owner, head, bounds)
    prefix = f"{head}: " if trait or target else ""
    for item in (scope.crate.items[key] for key in impl["items"]):
        kind, inner = tagged(item["inner"])
        name = item["name"]
        if kind == "assoc_type":
            yield Fact.of(owner, f"{prefix}type {name} = {scope.type(inner['type'])}")
        elif trait or is_hidden(item):
            continue
        elif kind == "function":
            yield from of_function(owner, scope, f"{prefix}fn {name}", inner, bounds)
        else:
            yield Fact.of(owner, f"{prefix}const {name}: {scope.type(inner['type'])}", bounds)


def mentioned(crate: Crate, node: object) -> list[Definition]:
    """Every item that a piece of rustdoc's JSON refers to by a path."""
    if isinstance(node, list):
        return [definition for child in node for definition in mentioned(crate, child)]
    if not isinstance(node, dict):
        return []
    own = [crate.target(node)] if "path" in node else []
    return own + mentioned(crate, list(node.values()))
