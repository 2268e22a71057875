"""A Dask scheduler as the user names it: by its address, or by its scheduler file."""

from __future__ import annotations

import json
import re
from pathlib import Path

from ecosweep.errors import InputError


def address_of(scheduler: str) -> str:
    """Dask would wait for ever for a scheduler file that is not there, so it is read here."""
    if is_address(scheduler):
        return scheduler
    try:
        return str(json.loads(Path(scheduler).read_bytes())["address"])
    except OSError as error:
        cause = f'cannot read the scheduler file "{scheduler}": {error.strerror}.'
    except (ValueError, KeyError, TypeError):
        cause = f'"{scheduler}" is not a scheduler file.'
    raise InputError(
        f"{cause} Give the file that `dask scheduler --scheduler-file` writes,"
        " or an address such as tcp://HOST:8786."
    )


def is_address(scheduler: str) -> bool:
    return bool(re.fullmatch(r"\w+://.+|[^/]+:\d+", scheduler))
