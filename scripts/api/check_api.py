#!/usr/bin/env python3
"""Checks that code written for the released libraries still compiles.

Every fact in baselines/api must still hold, whatever the version numbers say. Items are known by
their public paths, so one may move to another module or crate if it is re-exported.
"""

import argparse
import sys
from pathlib import Path

import facts
from describe import describe
from workspace import Workspace

PROJECT = Path(__file__).resolve().parents[2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--renew", action="store_true", help="make today's API the baseline")
    parser.add_argument("--workspace", type=Path, default=PROJECT, help="the folder to check")
    options = parser.parse_args()
    baseline = options.workspace / "baselines/api"

    workspace = Workspace(options.workspace)
    if options.renew:
        facts.write(baseline, describe(workspace, released_paths=()))
    released = facts.read(baseline)
    if not released:
        sys.exit(f"error: {baseline} holds no baseline")
    current = describe(workspace, {fact.owner for fact in released})
    if breaks := facts.breaks(released, current):
        print("\n".join(breaks))
        sys.exit("error: the released API is broken; CONTRIBUTING.md says how it may grow")
    print(f"All {len(released)} facts of the released API hold.")


if __name__ == "__main__":
    main()
