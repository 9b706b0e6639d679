#!/usr/bin/env python3
"""Measures two MPI ranks against separate processes, and prints the table of docs/benchmarks.md."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from bench_command import Figures, parser, print_row, spread

LAUNCHER = ["mpirun", "--allow-run-as-root", "--bind-to", "none", "-n", "2"]
ON_THIS_MACHINE = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader", "LP_NUM_THREADS": "0"}
CASES = [("data", "--cull off"), ("data", "--cull on"), ("frames", "--cull on")]
FRAMES = 40


def run_together(commands: list[list[str]]) -> list[Figures]:
    """Runs renders at the same time, and gives their reports."""
    with tempfile.TemporaryDirectory() as folder:
        reports = [Path(folder, f"{nth}.json") for nth in range(len(commands))]
        running = [
            subprocess.Popen(
                [*command, f"--report={report}", f"--output={report.with_suffix('.png')}"],
                env=os.environ | ON_THIS_MACHINE,
            )
            for command, report in zip(commands, reports, strict=True)
        ]
        if status := max(abs(process.wait()) for process in running):
            sys.exit(status)
        return [json.loads(report.read_text()) for report in reports]


def rate(reports: list[Figures]) -> float:
    return sum(float(report["frames"] / report["render_seconds"]) for report in reports)


def summary(values: list[float]) -> str:
    return spread({"median": statistics.median(values), "min": min(values), "max": max(values)})


def main() -> None:
    arguments = parser(__doc__, rounds=5)
    arguments.add_argument("model", type=Path)
    options = arguments.parse_args()
    for dealing, culling in CASES:
        render = [str(options.program), "render", f"--path={options.model}", "--gpus=llvmpipe"]
        render += [f"--frames={FRAMES}", "--orbit=9", *culling.split()]
        speed_ups, efficiencies, times = [], [], []
        for _ in range(options.rounds):
            alone = rate(run_together([render]))
            job = run_together([[*LAUNCHER, *render, f"--cluster={dealing}"]])
            side_by_side = rate(run_together([render, render]))
            speed_ups.append(rate(job) / alone)
            efficiencies.append(rate(job) / side_by_side)
            times.append(1000 / rate(job))
        sent = job[0]["cluster"].get("sent_bytes_per_frame")
        print_row(
            f"By {dealing}, `{culling}`",
            f"{statistics.median(times):.0f}",
            summary(speed_ups),
            summary(efficiencies),
            f"{sent / 1e6:.2f}" if sent else "",
        )


if __name__ == "__main__":
    main()
