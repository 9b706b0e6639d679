#!/usr/bin/env python3
"""Measures the scaling cases of docs/benchmarks.md, prints their table and draws their chart."""

import argparse
import html
from dataclasses import dataclass
from pathlib import Path

from bench_command import EQUAL, MIXED, Figures, bench, parser, print_row, spread

LARGE = "1920x1080,3840x2160"


@dataclass(frozen=True)
class Case:
    """One run of `quadriga bench`. The scene `scan` stands for the model that the user gives."""

    scene: str
    strategies: str
    options: str = ""
    gpus: str = EQUAL
    resolutions: str = "1024x768"


@dataclass(frozen=True)
class Row:
    name: str
    size: str
    figures: Figures


CASES = [
    Case("pixels", "sort-first"),
    Case("scan", "sort-last", "--cull off"),
    Case("scan", "sort-first,alternate"),
    Case("lopsided", "sort-first", "--frames 48"),
    Case("plant", "sort-first"),
    Case("pixels", "sort-first", gpus=MIXED),
    Case("scan", "sort-last", "--cull off", gpus=MIXED),
    Case("pixels", "sort-first", "--scale 0.125", resolutions=LARGE),
    Case("scan", "sort-first,sort-last", resolutions=LARGE),
]


def measure(case: Case, options: argparse.Namespace) -> list[Row]:
    is_scan = case.scene == "scan" and options.scan
    rounds = options.rounds if case.resolutions != LARGE else max(options.rounds // 2, 1)
    arguments = ["-s", case.strategies, "-r", case.resolutions, *case.options.split()]
    arguments += [f"--path={options.scan}" if is_scan else f"--scene={case.scene}"]

    shown = [case.options] if case.options and "--frames" not in case.options else []
    shown += ["with SwiftShader"] if case.gpus == MIXED else []
    return [
        Row(
            ", ".join([case.scene, one["strategy"], *shown]), f"{run['width']}×{run['height']}", one
        )
        for run in bench(options.program, case.gpus, rounds, arguments)
        for one in run["cases"]
        if one["kind"] == "plan"
    ]


def print_line(row: Row) -> None:
    figures = row.figures
    frame_ms = 1000 / figures["frames_per_second"]["median"]
    waiting = max(gpu["waiting_ms"] for gpu in figures["gpus"]) / frame_ms
    print_row(
        row.name,
        row.size,
        f"{frame_ms:.0f}",
        f"{figures['speed_up']['median']:.2f}",
        f"{figures['utilisation']['median']:.2f}",
        spread(figures["efficiency"]),
        f"{waiting:.1%}",
        f"{figures['bytes_between_gpus_per_frame'] / 1e6:.2f}",
    )


def chart(rows: list[Row]) -> str:
    left, unit, pitch = 380, 300, 22
    width, height = left + int(1.4 * unit), pitch * (len(rows) + 2)
    parts = [
        (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
            'font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="white"/>'
        )
    ]
    for index, row in enumerate(rows):
        efficiency, y = row.figures["efficiency"], pitch * (index + 1)
        low, high = (left + unit * min(efficiency[end], 1.38) for end in ("min", "max"))
        parts += [
            (
                f'<text x="{left - 8}" y="{y + 4}" text-anchor="end">'
                f"{html.escape(row.name)}, {row.size}</text>"
            ),
            (
                f'<rect x="{left}" y="{y - 8}" width="{unit * efficiency["median"]:.1f}" height="16" '
                'fill="#3d7fd0"/>'
            ),
            f'<text x="{left + 6}" y="{y + 4}" fill="white">{efficiency["median"]:.2f}</text>',
            f'<path d="M{low:.1f} {y}H{high:.1f}" stroke="black"/>',
        ]
    parts += [
        f'<path d="M{left + unit} 8V{height - 30}" stroke="gray" stroke-dasharray="3"/>',
        (
            f'<text x="{left + unit}" y="{height - 14}" text-anchor="middle">'
            "efficiency 1: the machine's limit</text></svg>\n"
        ),
    ]
    return "\n".join(parts)


def main() -> None:
    arguments = parser(__doc__, rounds=7)
    arguments.add_argument("scan", nargs="?", type=Path, help="a large model (default: built in)")
    arguments.add_argument("--chart", type=Path, help="an SVG file to write")
    options = arguments.parse_args()

    print("| Case | Size | ms | Speed-up | Utilisation | Efficiency | Waiting | MB between GPUs |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    rows: list[Row] = []
    for case in CASES:
        measured = measure(case, options)
        for row in measured:
            print_line(row)
        rows += measured
    if options.chart:
        options.chart.write_text(chart(rows), encoding="utf-8")


if __name__ == "__main__":
    main()
