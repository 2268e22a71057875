"""The default campaign from nothing, against Snakemake's start-up: python benchmarks/headline.py

Exits with 1 if it takes more than 20 times as long.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from commands import bare_start_up, measured

CAMPAIGN = Path(__file__).resolve().parents[1] / "config" / "campaigns" / "headline.yaml"


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        bare = bare_start_up(Path(scratch))
        run = measured(Path(scratch), "ecosweep", "run", str(CAMPAIGN), "--cores", "2")
    print(f"{run.seconds:.1f} s ({run.seconds / bare:.1f} × bare), with {run.cpu:.1f} s of CPU")
    return int(run.seconds > 20 * bare)


if __name__ == "__main__":
    sys.exit(main())
