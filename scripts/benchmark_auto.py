#!/usr/bin/env python3
"""Measures `auto` and the planner's predictions for docs/planner.md, and prints their table."""

from pathlib import Path

from bench_command import EQUAL, MIXED, Figures, bench, parser, print_row, spread

SCENES = ["demo", "pixels", "lopsided", "scan", "plant", "terrain", "lights", "glass", "swarm"]


def print_run(name: str, run: Figures) -> list[float]:
    """Returns by how much each plan's prediction is off."""
    (auto,) = (case for case in run["cases"] if case["strategy"] == "auto")
    others = [case for case in run["cases"] if case is not auto and case["kind"] != "all-at-once"]
    # A late offload changes the picture, so auto may not pick it.
    rivals = (case for case in others if not any("async" in task for task in case["offloads"]))
    best = max(rivals, key=lambda case: float(case["speed_up"]["median"]))
    plans = [case for case in others if case["kind"] == "plan"]
    errors = {case["name"]: case["predicted_ratio"]["median"] - 1 for case in plans}
    worst = max(errors, key=lambda plan: abs(errors[plan]))
    print_row(
        name,
        auto["chose"][-1].replace(" on 0,1", ""),
        spread(auto["speed_up"]),
        best["name"],
        f"**{auto['speed_up']['median'] / best['speed_up']['median']:.2f}**",
        f"{auto['predicted_ratio']['median'] - 1:+.0%}",
        f"{errors[worst]:+.0%}, {worst}",
    )
    return list(errors.values())


def main() -> None:
    arguments = parser(__doc__, rounds=3)
    arguments.add_argument("models", nargs="*", type=Path, help="real models, beside the scenes")
    arguments.add_argument("--resolution", default="480x360")
    arguments.add_argument("--only", default="", help="run the cases whose name holds this")
    options = arguments.parse_args()
    inputs = [(scene, f"--scene={scene}") for scene in SCENES]
    inputs += [(model.stem, f"--path={model}") for model in options.models]

    print("| Scene | `auto` chose | Against one GPU | Best fixed plan | Against that ", end="")
    print("| Its prediction | Worst prediction |\n|---|---|--:|---|--:|--:|---|")
    errors: list[float] = []
    for gpus, suffix in [(EQUAL, ""), (MIXED, ", with SwiftShader")]:
        for name, source in inputs:
            if options.only in name + suffix:
                case = [source, "--tiles=bands", "--seconds=15", "-r", options.resolution]
                (run,) = bench(options.program, gpus, options.rounds, case)
                errors += print_run(name + suffix, run)
    close = sum(abs(error) <= 0.15 for error in errors)
    print(f"\n{close} of the {len(errors)} fixed plans' predictions are within 15%.")


if __name__ == "__main__":
    main()
