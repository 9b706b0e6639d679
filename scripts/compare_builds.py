#!/usr/bin/env python3
"""Compares the frame rate of this build with that of an earlier one, for docs/benchmarks.md.

Each round renders a case with this build, and twice with the earlier one, in an order that turns
from round to round. The earlier build's ratio to itself shows the noise.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean, median

from bench_command import EQUAL, parser, print_row, spread

CASES = [
    "--scene scan -s single --frames 12",
    "--scene scan -s sort-last --frames 20",
    "--scene scan -s alternate --frames 20",
    "--scene pixels -s sort-first --frames 12",
    "--scene demo -s auto --frames 30",
    "--scene lights -s single --offload shadows --frames 8",
    "--scene glass -s sort-last --frames 8",
    "--scene plant -s sort-first --tile-size 256 --frames 4",
    # So little is drawn here that the host's work for each frame decides.
    "--scene scan --scale 0.001 -s sort-first -r 32x32 --frames 2000",
]


def frame_rate(program: Path, case: str, folder: Path) -> float:
    report = folder / "report.json"
    size = [] if " -r " in case else ["-r", "480x360"]
    command = [str(program), "render", *case.split(), *size, f"--gpus={EQUAL}", "--orbit=1"]
    command += [f"--report={report}", f"--output={folder / 'last.png'}"]
    finished = subprocess.run(command, env=os.environ | {"LP_NUM_THREADS": "0"}, check=False)
    if finished.returncode != 0:
        sys.exit(finished.returncode)
    figures = json.loads(report.read_text())
    return float(figures["frames"] / figures["render_seconds"])


def describe(ratios: list[float]) -> str:
    return spread({"median": median(ratios), "min": min(ratios), "max": max(ratios)})


def main() -> None:
    arguments = parser(__doc__, rounds=6)
    arguments.add_argument("earlier", type=Path, help="the earlier build's program")
    options = arguments.parse_args()
    programs = [options.earlier.resolve(), options.program.resolve(), options.earlier.resolve()]
    for program in programs:
        if not program.is_file():
            sys.exit(f"{program} is missing")

    print("| Case | This build against the earlier | The earlier against itself |\n|---|--:|--:|")
    medians: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            changes: list[float] = []
            noise: list[float] = []
            for round_number in range(options.rounds):
                order = [(round_number + step) % len(programs) for step in range(len(programs))]
                rates = {nth: frame_rate(programs[nth], case, Path(folder)) for nth in order}
                changes.append(rates[1] / rates[0])
                noise.append(rates[2] / rates[0])
            print_row(f"`{case}`", describe(changes), describe(noise))
            medians.append(median(changes))
    print(f"\nThe geometric mean of this build's ratios is {geometric_mean(medians):.2f}.")


if __name__ == "__main__":
    main()
