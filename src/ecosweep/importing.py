"""Import large libraries without the garbage collector, which takes a third of their time."""

from __future__ import annotations

import gc
import importlib
from types import ModuleType


def imported(name: str, *, freeze: bool = True) -> ModuleType:
    """With ``freeze`` the collector never looks at the present objects again, not even at exit.

    That suits a process of our own, and keeps its pages shared with its forks.
    """
    collecting = gc.isenabled()
    gc.disable()
    try:
        return importlib.import_module(name)
    finally:
        if freeze:
            gc.freeze()
        if collecting:
            gc.enable()
