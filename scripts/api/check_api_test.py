#!/usr/bin/env python3
"""Runs the API check on a small workspace, with breaks that it must find and changes that it must
let pass."""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent


def check(workspace: Path, *options: str) -> subprocess.CompletedProcess[str]:
    environment = {**os.environ, "CARGO_TARGET_DIR": str(workspace.parent / "target")}
    lock = ["cargo", "generate-lockfile", "--offline", "--quiet"]
    subprocess.run(lock, cwd=workspace, env=environment, check=True)
    command = [sys.executable, str(HERE / "check_api.py"), f"--workspace={workspace}", *options]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def apply(case: dict[str, Any], workspace: Path) -> None:
    for file, old, new in case["edits"]:
        text = (workspace / file).read_text(encoding="utf-8")
        if old not in text:
            sys.exit(f"error: {case['name']}: {file} has no `{old}`")
        (workspace / file).write_text(text.replace(old, new), encoding="utf-8")


def misjudgement(case: dict[str, Any], released: Path) -> str | None:
    """Changes a copy of the released workspace, and returns the check's output if that is wrong."""
    with tempfile.TemporaryDirectory() as folder:
        workspace = shutil.copytree(released, Path(folder) / "workspace")
        apply(case, workspace)
        result = check(workspace)
    if "reports" in case:
        is_right = result.returncode == 1 and case["reports"] in result.stdout
    else:
        is_right = result.returncode == 0
    return None if is_right else f"{case['name']}:\n{result.stdout}{result.stderr}"


def main() -> None:
    cases = tomllib.loads((HERE / "cases.toml").read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        released = shutil.copytree(HERE / "sample", Path(folder) / "workspace")
        if check(released).returncode == 0:
            sys.exit("error: the API check passes with no baseline")
        if (renewed := check(released, "--renew")).returncode != 0:
            sys.exit(renewed.stdout + renewed.stderr)
        judge = partial(misjudgement, released=released)
        failures = list(filter(None, pool.map(judge, cases["break"] + cases["compatible"])))
    if failures:
        sys.exit("error: the API check is wrong about\n\n" + "\n".join(failures))
    print(
        f"The API check finds {len(cases['break'])} planted breaks, "
        f"and passes {len(cases['compatible'])} compatible changes."
    )


if __name__ == "__main__":
    main()
