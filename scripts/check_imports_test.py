#!/usr/bin/env python3
"""Runs the import check on small crates, with circles that it must find and look-alikes that it
must let pass."""

import contextlib
import io
import tempfile
import unittest
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from check_imports import Exemption, main

# In this crate `b.rs` imports `a.rs`, so any import of `b.rs` by `a.rs` closes a circle.
LIB = "mod a; mod b; pub use a::A; pub use b::{B, B as Renamed, make};"
A = "pub struct A;"
B = """
use crate::a::A;
pub struct B(A);
pub enum Kind { One }
pub trait Extension { fn extend(&self) {} }
pub const fn make() {}
pub static LIMIT: u32 = 1;
macro_rules! shout { () => {} }
pub(crate) use shout;
declare!(Generated);
"""

# What is added to `a.rs`, and the item of `b.rs` that it imports.
CIRCLES = {
    "use crate::b::B; fn f(_: B) {}": "B",
    "use super::b::B; fn f(_: B) {}": "B",
    "use crate::{b::{self, Kind::One}}; fn f() { One; }": "Kind",
    "use crate::b::{self as other}; fn f() { other::make() }": "make",
    "use crate::B; fn f(_: B) {}": "B",
    "use crate::Renamed as Again; fn f(_: Again) {}": "B",
    "use crate::b::*; fn f() -> u32 { LIMIT }": "LIMIT",
    "use crate::*; fn f() { make() }": "make",
    "use crate::b::Extension as _; fn f() { 1.extend() }": "Extension",
    "use crate::make; fn f() { None.unwrap_or_else(make) }": "make",
    "use crate::b::shout; fn f() { shout!() }": "shout",
    "use crate::b::Generated; fn f(_: Generated) {}": "Generated",
    "pub use crate::b::B; fn f(_: B) {}": "B",
    "fn f() { use crate::b::make; make() }": "make",
    "fn f() { crate::b::Kind::One; }": "Kind",
    "fn f() { 0..super::b::LIMIT; }": "LIMIT",
    'use crate::b::LIMIT; fn f() { println!("{LIMIT}") }': "LIMIT",
    "struct S { #[arg(value_parser = crate::make)] x: u8 }": "make",
    "fn f(_: *const crate::B) {}": "B",
    "mod inner { fn f(_: super::super::B) {} }": "B",
    "fn f<'a>(_: &'a crate::B, _: &'a u8) {}": "B",
    """fn f() { '"'; crate::make(); '"'; }""": "make",
    'fn f() { "//"; crate::make() }': "make",
    "#[cfg(test)] mod tests {} fn f(_: crate::B) {}": "B",
    "struct S { #[cfg(test)] x: u8, y: crate::B }": "B",
    "#[cfg(not(test))] fn f(_: crate::B) {}": "B",
}

LOOK_ALIKES = [
    "pub use crate::b::B;",
    "pub(crate) use crate::b::{Extension, Kind};",
    "pub use crate::b::*;",
    "pub use crate::b::make; fn f(make: u8) -> u8 { make }",
    "pub use crate::b::make; impl A { fn make(&self) { self.make(); Self::make(self) } }",
    "// crate::b::B",
    "/// See [`crate::b::B`].\nfn f() {}",
    "/* /* nested */ crate::b::B */",
    r'const TEXT: &str = "\" crate::b::B";',
    'const TEXT: &str = r#"" crate::b::B "#;',
    "#[cfg(test)] mod tests { use crate::b::B; fn f(_: B) {} }",
    "#[cfg(test)] mod tests;",
    "#[cfg(test)] fn f<T, U>(_: crate::B) {}",
    "use other::b::B; fn f(_: B) {}",
    "use crate::b::*; struct B; fn f(_: B) {}",
    "mod b { pub struct B; } fn f(_: b::B) {}",
]


@dataclass
class Outcome:
    status: int
    output: str


def check(
    files: dict[str, str], exemptions: Sequence[Exemption] = (), crates: Sequence[str] = ()
) -> Outcome:
    """Checks a workspace with the crate `sample`, which has these files, and the crate `empty`."""
    with tempfile.TemporaryDirectory() as workspace:
        Path(workspace, "crates/empty/src").mkdir(parents=True)
        for name, text in files.items():
            file = Path(workspace, "crates/sample/src", name)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, encoding="utf-8")
        with contextlib.redirect_stdout(io.StringIO()) as output:
            status = main([f"--workspace={workspace}", *crates], exemptions)
    return Outcome(status, output.getvalue())


def sample(addition: str) -> dict[str, str]:
    return {"lib.rs": LIB, "a.rs": f"{A}\n{addition}\n", "b.rs": B}


class ImportCheck(unittest.TestCase):
    def assert_reports(self, outcome: Outcome, *lines: str) -> None:
        self.assertEqual(outcome.status, 1)
        for line in lines:
            self.assertIn(f"{line}\n", outcome.output)

    def assert_passes(self, outcome: Outcome) -> None:
        self.assertEqual(outcome.status, 0, outcome.output)

    def test_each_kind_of_import_closes_a_circle(self) -> None:
        for code, item in CIRCLES.items():
            with self.subTest(code):
                self.assert_reports(check(sample(code)), f"a.rs -> b.rs: {item}", "b.rs -> a.rs: A")

    def test_look_alikes_pass(self) -> None:
        for code in LOOK_ALIKES:
            with self.subTest(code):
                self.assert_passes(check(sample(code)))

    def test_a_parent_and_its_child_form_a_circle(self) -> None:
        for parent in ("outer.rs", "outer/mod.rs"):
            for call in ("inner::run()", "self::inner::run()"):
                files = {
                    "main.rs": "mod outer;",
                    parent: f"mod inner; struct Shared; fn f() {{ {call} }}",
                    "outer/inner.rs": "use super::Shared; pub fn run() { Shared; }",
                }
                with self.subTest(parent=parent, call=call):
                    self.assert_reports(check(files), f"{parent} -> outer/inner.rs: run")

    def test_a_long_circle_is_reported_without_the_files_around_it(self) -> None:
        files = {
            "lib.rs": 'mod a; mod b; #[path = "third.rs"] mod c; mod leaf; fn f(_: a::A) {}',
            "a.rs": "pub struct A(crate::b::B, crate::leaf::Leaf);",
            "b.rs": "pub struct B(crate::c::C);",
            "third.rs": "pub struct C(Box<crate::a::A>);",
            "leaf.rs": "pub struct Leaf;",
        }
        outcome = check(files)
        self.assert_reports(outcome, "a.rs -> b.rs: B", "b.rs -> third.rs: C")
        self.assertNotIn("leaf.rs", outcome.output)
        self.assertNotIn("lib.rs", outcome.output)

    def test_a_crate_name_limits_the_check(self) -> None:
        files = sample("fn f(_: crate::B) {}")
        self.assert_passes(check(files, crates=["empty"]))
        self.assert_reports(check(files, crates=["sample"]), "a.rs -> b.rs: B")

    def test_an_exemption_covers_only_its_own_circle(self) -> None:
        exemptions = [Exemption("sample", "a.rs", "b.rs", "A test.")]
        files = sample("fn f(_: crate::B) {}")
        self.assert_passes(check(files, exemptions))
        files["lib.rs"] += "struct Root(A);"
        files["a.rs"] += "fn g(_: crate::Root) {}"
        self.assert_reports(check(files, exemptions), "a.rs -> lib.rs: Root")

    def test_an_exemption_that_is_not_needed_fails(self) -> None:
        for exemption in (
            Exemption("sample", "a.rs", "b.rs", "There is no such import."),
            Exemption("sample", "b.rs", "a.rs", "The import closes no circle."),
            Exemption("gone", "a.rs", "b.rs", "There is no such crate."),
        ):
            with self.subTest(exemption.reason):
                self.assert_reports(check(sample(""), [exemption]), "remove its exemption")


if __name__ == "__main__":
    unittest.main()
