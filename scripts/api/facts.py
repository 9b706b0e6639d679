"""A fact about a public item, the files that hold a release's facts, and what breaks them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

INDENT = "    "
WHERE = " where "
AND = " and "
# Starts a fact that binds the implementors of a trait. It may go, but no new one may come.
REQUIRES = "requires "
NAMED_LIFETIME = re.compile(r"'(?!static\b|_\b)\w+")


@dataclass(frozen=True, order=True)
class Fact:
    """Something that a user's code may rely on, such as a method with its signature."""

    # The public path of the item.
    owner: str
    statement: str
    # What the user's types must satisfy for the statement to hold.
    bounds: tuple[str, ...] = ()

    @classmethod
    def of(cls, owner: str, statement: str, bounds: Iterable[str] = ()) -> "Fact":
        """Numbers the lifetimes, and elides those that relate nothing to anything."""
        bounds = sorted(bounds)
        uses = Counter(NAMED_LIFETIME.findall(" ".join([statement, *bounds])))
        shared = [name for name, count in uses.items() if count > 1]

        def rename(found: re.Match[str]) -> str:
            return f"'l{shared.index(found[0])}" if found[0] in shared else "'_"

        statement, *bounds = (
            NAMED_LIFETIME.sub(rename, text).replace("&'_ ", "&") for text in [statement, *bounds]
        )
        return cls(owner, statement, tuple(sorted(bounds)))

    def line(self) -> str:
        return self.statement + (WHERE + AND.join(self.bounds) if self.bounds else "")

    def __str__(self) -> str:
        return f"{self.owner}: {self.line()}"

    def admits_all_of(self, released: "Fact") -> bool:
        """Whether its bounds are no tighter. `?Sized` is the one bound that admits more types."""
        added = set(self.bounds) - set(released.bounds)
        dropped = set(released.bounds) - set(self.bounds)
        return all(map(is_relaxation, added)) and not any(map(is_relaxation, dropped))


def is_relaxation(bound: str) -> bool:
    return bound.endswith(": ?Sized")


def breaks(released: set[Fact], current: set[Fact]) -> list[str]:
    """One message for each way in which code written for the release may no longer compile."""
    alike: dict[tuple[str, str], list[Fact]] = defaultdict(list)
    for fact in current:
        alike[fact.owner, fact.statement].append(fact)
    lost = [
        fact
        for fact in sorted(released)
        if not fact.statement.startswith(REQUIRES)
        and not any(it.admits_all_of(fact) for it in alike[fact.owner, fact.statement])
    ]
    owners = {fact.owner for fact in released}
    added = [fact for fact in sorted(current - released) if fact.owner in owners]
    # What a changed item has gained shows what its lost facts have become.
    changed = {fact.owner for fact in lost}
    required = [fact for fact in added if fact.statement.startswith(REQUIRES)]
    hints = [fact for fact in added if fact.owner in changed and fact not in required]
    lines = [(fact, "lost") for fact in lost] + [(fact, "new ") for fact in required]
    lines += [(fact, "now ") for fact in hints]
    return [f"{verdict} {fact}" for fact, verdict in sorted(lines)]


def read(folder: Path) -> set[Fact]:
    facts = set()
    for file in folder.glob("*.txt"):
        owner = ""
        for line in file.read_text(encoding="utf-8").splitlines():
            if line.startswith(INDENT):
                statement, _, bounds = line.strip().partition(WHERE)
                facts.add(Fact(owner, statement, tuple(bounds.split(AND)) if bounds else ()))
            else:
                owner = line
    return facts


def write(folder: Path, facts: set[Fact]) -> None:
    """Writes a file for each crate, in which each item's facts are indented under its path."""
    files: dict[str, list[str]] = defaultdict(list)
    owner = None
    for fact in sorted(facts):
        lines = files[fact.owner.partition("::")[0]]
        if fact.owner != owner:
            owner = fact.owner
            lines.append(owner)
        lines.append(INDENT + fact.line())
    folder.mkdir(parents=True, exist_ok=True)
    for old in folder.glob("*.txt"):
        old.unlink()
    for crate, lines in files.items():
        (folder / f"{crate}.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
