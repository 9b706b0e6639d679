#!/usr/bin/env python3
"""Measures the offloads of docs/benchmarks.md, and prints their table."""

import json
import subprocess
from pathlib import Path

from bench_command import EQUAL, MIXED, bench, parser, print_row, spread

EFFECTS = "--post=bloom,dof"
CASES = {
    "lights": [
        ["--scene=lights", "-s", "single", "--offload=shadows"],
        ["--scene=lights", "-s", "single", "--offload=async-shadows"],
        ["--scene=lights", "-s", "sort-first", "--offload=shadows"],
    ],
    "lights, effects": [
        ["--scene=lights", EFFECTS, "-s", "single", "--offload=async-shadows"],
        ["--scene=lights", EFFECTS, "-s", "single", "--offload=post"],
    ],
    "demo, effects": [["--scene=demo", EFFECTS, "-s", "single", "--offload=post"]],
    "swarm": [["--scene=swarm", "-s", "single", "--offload=compute"]],
}


def under_four_lights(program: Path, scan: Path) -> list[str]:
    """The options for lights that circle above the model's corners."""
    described = subprocess.run(
        [str(program), "info", "--json", f"--path={scan}"], stdout=subprocess.PIPE, check=True
    )
    bounds = json.loads(described.stdout)["bounds"]
    options = [f"--path={scan}", "--light-orbit=1"]
    for shift in [(-1, 1.5, -1), (2, 1.5, -1), (2, 1.5, 2), (-1, 1.5, 2)]:
        ends = zip(bounds["min"], bounds["max"], shift, strict=True)
        options.append(
            "--light=" + ",".join(str(low + by * (high - low)) for low, high, by in ends)
        )
    return options


def allowed_speed_up(strategy: str, share: float) -> float:
    """The most that a second GPU, no faster than the first, can gain under a plan."""
    return min(1 / (1 - share), 2.0) if strategy == "single" else 2.0


def main() -> None:
    arguments = parser(__doc__, rounds=3)
    arguments.add_argument("scan", nargs="?", type=Path, help="a large model, to put under lights")
    arguments.add_argument("--only", default="", help="run the cases whose name holds this")
    options = arguments.parse_args()
    equal_cases = dict(CASES)
    if options.scan:
        lit = under_four_lights(options.program, options.scan)
        equal_cases["scan, four lights"] = [[*lit, *case[1:]] for case in CASES["lights"][1:]]

    print("| Scene | Task's share | Plan | ms | Speed-up | Allowed | Of that | MB between GPUs |")
    print("|---|--:|---|--:|--:|--:|--:|--:|")
    for gpus, suffix, cases in [(EQUAL, "", equal_cases), (MIXED, ", with SwiftShader", CASES)]:
        for name, runs in cases.items():
            for case in runs if options.only in name + suffix else []:
                (run,) = bench(options.program, gpus, options.rounds, case)
                task = case[-1].removeprefix("--offload=").removeprefix("async-")
                for plan in (one for one in run["cases"] if one["kind"] == "plan"):
                    share = run["task_shares"][task]
                    allowed = allowed_speed_up(plan["strategy"], share)
                    print_row(
                        name + suffix,
                        f"{share:.0%}",
                        plan["name"],
                        f"{1000 / plan['frames_per_second']['median']:.0f}",
                        spread(plan["speed_up"]),
                        f"{allowed:.2f}",
                        f"{plan['speed_up']['median'] / allowed:.2f}",
                        f"{plan['bytes_between_gpus_per_frame'] / 1e6:.2f}",
                    )


if __name__ == "__main__":
    main()
