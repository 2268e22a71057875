"""The command that every rule runs: ``python -m ecosweep.pipeline.job STEP FILE...``."""

from __future__ import annotations

import importlib
import os
import sys
from pathlib import Path

from ecosweep.errors import WorkflowError

_STEPS = {
    "compute": ("ecosweep.pipeline.compute", "compute_shard"),
    "collate": ("ecosweep.pipeline.collate", "collate_study"),
    "draw": ("ecosweep.pipeline.drawing", "draw_study"),
    "report": ("ecosweep.pipeline.reporting", "write_report"),
    "summarise": ("ecosweep.pipeline.summary", "write_summary"),
}
_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")


def main(step: str, *files: str) -> None:
    # Each job is allotted one core, and the libraries read these when they are first imported.
    os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS})
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    module, function = _STEPS[step]
    try:
        getattr(importlib.import_module(module), function)(*map(Path, files))
    except (WorkflowError, OSError) as error:
        sys.exit(f"{step} stopped: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])
