#!/usr/bin/env python3
"""Runs F3D and Quadriga in turn on the same models, and prints the ratios.

Needs `pip install f3d`, and EGL (on Debian: libegl1 libgl1-mesa-dri libopengl0). Both programs use
their defaults, but Quadriga takes F3D's camera, so that both draw the same view.
"""

import argparse
import importlib
import importlib.util
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
DEGREES_PER_FRAME = 1


@dataclass
class Figures:
    first_picture_seconds: float
    frames_per_second: float
    peak_megabytes: float


def run(command: list[str]) -> tuple[float, float]:
    """Returns the seconds that a command took, and its peak memory in megabytes."""
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            log.seek(0)
            sys.exit(f"{command[0]} failed:\n{log.read().decode(errors='replace')}")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def f3d_process(options: argparse.Namespace) -> None:
    """Measures F3D in this process. Python's own start is not counted against it."""
    folder, start = Path(options.as_f3d), time.perf_counter()
    engine = importlib.import_module("f3d").Engine.create_egl()
    engine.window.size = tuple(int(side) for side in options.resolution.split("x"))
    engine.scene.add(options.models[0])
    engine.window.render_to_image().save(str(folder / "f3d.png"))
    first = time.perf_counter() - start

    camera = engine.window.camera
    flags = [
        f"--camera-{name.replace('_', '-')}={','.join(map(repr, getattr(camera, name)))}"
        for name in ("position", "focal_point", "view_up")
    ] + [f"--camera-view-angle={camera.view_angle}"]
    start = time.perf_counter()
    for _ in range(options.frames):
        camera.azimuth(DEGREES_PER_FRAME)
        engine.window.render_to_image()
    rate = options.frames / (time.perf_counter() - start)
    (folder / "f3d.json").write_text(json.dumps({"first": first, "rate": rate, "camera": flags}))


def measure(options: argparse.Namespace, model: Path, folder: Path) -> tuple[Figures, Figures]:
    """One round: F3D's figures, then Quadriga's."""
    common = ["--resolution", options.resolution, str(model.resolve())]
    script = [sys.executable, __file__, "--as-f3d", str(folder), "--frames", str(options.frames)]
    _, f3d_peak = run(script + common)
    f3d = json.loads((folder / "f3d.json").read_text())

    render = [str(options.program), "render", "-o", str(folder / "quadriga.png")]
    render += common + f3d["camera"]
    first, _ = run(render)
    # The same turn of the camera in more frames, since a few would be mostly start-up.
    frames, report = options.frames * 8, folder / "report.json"
    sequence = [f"--frames={frames}", f"--orbit={DEGREES_PER_FRAME / 8}", f"--report={report}"]
    _, peak = run(render + sequence)
    rate = frames / json.loads(report.read_text())["render_seconds"]
    return Figures(f3d["first"], f3d["rate"], f3d_peak), Figures(first, rate, peak)


def print_rounds(rounds: list[tuple[Figures, Figures]]) -> None:
    rows: list[tuple[str, Callable[[Figures], float], int]] = [
        ("Frames per second", lambda figures: figures.frames_per_second, 1),
        ("First picture, s", lambda figures: figures.first_picture_seconds, -1),
        ("Peak memory, MB", lambda figures: figures.peak_megabytes, -1),
    ]
    print(f"{'':18} {'F3D':>9} {'Quadriga':>9}  Quadriga is better by (range)")
    for name, figure, sense in rows:
        theirs, ours = (statistics.median(figure(pair[side]) for pair in rounds) for side in (0, 1))
        ratios = [(figure(quadriga) / figure(f3d)) ** sense for f3d, quadriga in rounds]
        spread = f"{statistics.median(ratios):.1f}× ({min(ratios):.1f}–{max(ratios):.1f})"
        print(f"{name:18} {theirs:9.2f} {ours:9.2f}  {spread}", flush=True)


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be at least 1")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("--resolution", default="1024x768", metavar="WxH")
    parser.add_argument("--rounds", type=count, default=3)
    parser.add_argument("--frames", type=count, default=4, help="F3D's timed frames in a round")
    parser.add_argument("--program", type=Path, default=PROJECT / "target/release/quadriga")
    parser.add_argument("--as-f3d", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_f3d:
        return f3d_process(options)
    if importlib.util.find_spec("f3d") is None:
        sys.exit("F3D is missing; install it with `pip install f3d`")
    if not options.program.exists():
        sys.exit(f"{options.program} is missing; build it with `make demo`")
    for model in options.models:
        print(f"\n{model.name}, {options.resolution}, {options.rounds} rounds")
        with tempfile.TemporaryDirectory() as folder:
            print_rounds([measure(options, model, Path(folder)) for _ in range(options.rounds)])


if __name__ == "__main__":
    main()
