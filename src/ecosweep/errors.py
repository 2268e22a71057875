"""The ways a request can go wrong, by who has to act."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

Key = tuple[str | int, ...]


class InputError(ValueError):
    """Something the user wrote is wrong. Prints as ``file:line: key: cause``."""

    def __init__(
        self, cause: str, key: Key = (), file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.key = key
        self.file = file
        self.line = line

    def under(self, *parents: str | int) -> InputError:
        """The same error, with its key seen from further up the document."""
        return InputError(self.cause, (*parents, *self.key), self.file, self.line)

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        key = ".".join(str(part) for part in self.key)
        return ": ".join(part for part in (place, key, self.cause) if part)


class InvalidModel(ValueError):
    """A point lies outside the model's domain, such as a kernel of negative width."""


class NotConverged(ArithmeticError):
    """A numerical method gave up. Callers try another, or flag the point."""


class WorkflowError(RuntimeError):
    """The workflow stopped before it wrote its results."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists them all when none is near."""
    by_lower = {choice.lower(): choice for choice in sorted(choices)}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    if near:
        return f'Did you mean "{by_lower[near[0]]}"?'
    return f"Choose from: {', '.join(sorted(choices))}." if by_lower else ""
