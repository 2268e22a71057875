"""Loops compiled by Numba, and kept on disk between jobs.

Each function has one signature and is compiled when its module is imported, so no point pays for
it, and jobs that race to fill the cache all write the same files, by rename.
"""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.dispatcher import Dispatcher


def compiled(
    signature: str, *, reorder: bool = False, allocates: bool = False
) -> Callable[[Callable[..., Any]], Any]:
    """Arithmetic faults give NaN or infinity. With ``reorder``, sums may be vectorised.

    Only a function that ``allocates`` arrays counts references, which costs more than most calls.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        # Numba notices edits to the function's own file only, though it builds in what it calls.
        function.__qualname__ += f"_{_digest(function)}"
        options: dict[str, Any] = {
            "_nrt": allocates,
            "error_model": "numpy",
            "fastmath": {"reassoc", "contract"} if reorder else False,
        }
        try:
            return numba.njit(signature, cache=True, **options)(function)
        except (RuntimeError, OSError, EOFError):
            # There is nowhere to keep it, or what was kept cannot be read.
            return numba.njit(signature, **options)(function)

    return decorate


def _digest(function: Callable[..., Any]) -> str:
    called = [function.__globals__.get(name) for name in function.__code__.co_names]
    names = [each.py_func.__qualname__ for each in called if isinstance(each, Dispatcher)]
    source = Path(inspect.getfile(function)).read_bytes()
    return hashlib.sha256(source + " ".join(names).encode()).hexdigest()[:8]
