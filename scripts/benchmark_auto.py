#!/usr/bin/env python3
"""Measures `auto` and the planner's predictions for docs/benchmarks.md, and prints their table."""

from pathlib import Path
from statistics import geometric_mean

from bench_command import EQUAL, MIXED, Figures, bench, parser, print_row, spread

SCENES = ["demo", "pixels", "lopsided", "scan", "plant", "terrain", "lights", "glass", "swarm"]


def print_run(name: str, run: Figures) -> list[float]:
    """Returns by how much each plan's prediction is off."""
    (auto,) = (case for case in run["cases"] if case["strategy"] == "auto")
    plans = [case for case in run["cases"] if case is not auto and case["kind"] == "plan"]
    errors = {case["name"]: case["predicted_ratio"]["median"] - 1 for case in plans}
    worst = max(errors, key=lambda plan: abs(errors[plan]))
    print_row(
        name,
        auto["chose"][-1].replace(" on 0,1", ""),
        spread(auto["speed_up"]),
        run["rematch"]["rival"].replace(" bands", ""),
        spread(run["rematch"]["ratio"]),
        f"{auto['predicted_ratio']['median'] - 1:+.0%}",
        f"{errors[worst]:+.0%}, {worst.replace(' bands', '')}",
    )
    return list(errors.values())


def main() -> None:
    arguments = parser(__doc__, rounds=2)
    arguments.add_argument("--rematch", type=int, default=8)
    arguments.add_argument("models", nargs="*", type=Path, help="real models, beside the scenes")
    arguments.add_argument("--resolution", default="480x360")
    arguments.add_argument("--only", default="", help="run the cases whose name holds this")
    options = arguments.parse_args()
    inputs = [(scene, f"--scene={scene}") for scene in SCENES]
    inputs += [(model.stem, f"--path={model}") for model in options.models]

    print("| Scene | `auto` chose | Against one GPU | Best fixed plan | Against that ", end="")
    print("| Its prediction | Worst prediction |\n|---|---|--:|---|--:|--:|---|")
    errors: list[float] = []
    ratios: list[float] = []
    for gpus, suffix in [(EQUAL, ""), (MIXED, ", with SwiftShader")]:
        for name, source in inputs:
            if options.only in name + suffix:
                case = [source, "--tiles=bands", "--frames=16", "-r", options.resolution]
                case.append(f"--rematch={options.rematch}")
                (run,) = bench(options.program, gpus, options.rounds, case)
                errors += print_run(name + suffix, run)
                ratios.append(run["rematch"]["ratio"]["median"])
    close = sum(abs(error) <= 0.15 for error in errors)
    print(f"\n{close} of the {len(errors)} fixed plans' predictions are within 15%.")
    print(f"Against the best fixed plan, auto's geometric mean is {geometric_mean(ratios):.2f}.")


if __name__ == "__main__":
    main()
