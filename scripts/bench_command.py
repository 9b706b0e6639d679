"""What the benchmark scripts share: their options, and running `quadriga bench`."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).resolve().parent.parent
EQUAL, MIXED = "llvmpipe,llvmpipe", "llvmpipe,swiftshader"

Figures = dict[str, Any]


def parser(description: str | None, rounds: int) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--rounds", type=int, default=rounds)
    options.add_argument("--program", type=Path, default=PROJECT / "target/release/quadriga")
    return options


def bench(program: Path, gpus: str, rounds: int, arguments: list[str]) -> list[Figures]:
    """Gives each resolution's figures, from pipelined blocks of 10 frames unless it is told."""
    if not program.exists():
        sys.exit(f"{program} is missing; build it with `make demo`")
    command = [str(program), "bench", "--json", f"--rounds={rounds}", f"--gpus={gpus}", *arguments]
    # With frames and rounds that outlast --seconds, the balancers get time in proportion to them.
    command.append("--seconds=1")
    if not any(argument.startswith("--frames") for argument in arguments):
        command.append("--frames=10")
    one_thread_each = os.environ | {"LP_NUM_THREADS": "0"}
    finished = subprocess.run(command, env=one_thread_each, stdout=subprocess.PIPE, check=False)
    if finished.returncode != 0:
        sys.exit(finished.returncode)
    runs: list[Figures] = json.loads(finished.stdout)["runs"]
    return runs


def spread(ratio: Figures) -> str:
    return f"**{ratio['median']:.2f}** ({ratio['min']:.2f}–{ratio['max']:.2f})"


def print_row(*cells: str) -> None:
    # A model's name may hold what would end its cell.
    print("|", " | ".join(cell.replace("|", "\\|") for cell in cells), "|", flush=True)
