"""How a run grows with its points: python benchmarks/scale.py [POINTS ...]

Each size is a pulled-front study in which no two points share their growth or their kernel's
width, run from nothing under a limit of 256 open files and then run again unchanged. Exits with 1
if a target is missed.
"""

from __future__ import annotations

import json
import resource
import sys
import tempfile
from pathlib import Path

from commands import Usage, bare_start_up, measured

CAMPAIGN = """
studies:
  speed:
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: R*n / (1 + (R - 1)*n/(1 + b))
      kernel: laplace(alpha=1/(b*sqrt(R)))
    parameters:
      R: {{from: 1.1, to: 10, points: {side}}}
      b: {{from: 0.1, to: 5, points: {side}}}
"""


def main(sizes: list[int]) -> int:
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
    missed = []
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        bare = bare_start_up(home)
        print("| points | run | CPU | largest process | jobs | files | unchanged rerun |")
        print("|--:|--:|--:|--:|--:|--:|--:|")
        before: tuple[int, Usage] | None = None
        for size in sorted(sizes):
            (home / f"n{size}.yaml").write_text(CAMPAIGN.format(side=round(size**0.5)))
            run, folder = ("ecosweep", "run", f"n{size}.yaml"), home / "results" / f"n{size}"
            first = measured(home, *run)
            summary = json.loads((folder / "run.json").read_text())
            points, files = summary["ok"], sum(path.is_file() for path in folder.rglob("*"))
            again = min(measured(home, *run) for _ in range(2)).seconds
            print(
                f"| {points:,} | {first.seconds:.1f} s | {first.cpu:.1f} s"
                f" | {first.megabytes:,.0f} MB | {summary['jobs']} | {files}"
                f" | {again:.1f} s ({again / bare:.1f} × bare) |"
            )
            targets = {
                "every point ok": points == summary["points"],
                "under 2 GB": first.megabytes < 2000,
                "at most 300 files": files <= 300,
                "a rerun within 3 times the bare start-up": size > 10**5 or again <= 3 * bare,
                "growth no faster than the points": not before
                or all(a / points <= b / before[0] for a, b in zip(first, before[1], strict=True)),
            }
            missed += [f"{points:,} points: {name}" for name, met in targets.items() if not met]
            before = points, first
    for target in missed:
        print(f"Missed at {target}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main([int(float(word)) for word in sys.argv[1:]] or [10**4, 10**5, 10**6]))
