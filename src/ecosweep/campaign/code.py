"""The identity of the package's own code, read from its source without importing it."""

from __future__ import annotations

import ast
import hashlib
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).parents[1]
_NAME = _PACKAGE.name


class Module(NamedTuple):
    digest: str
    imports: frozenset[str]


def code_identity(
    roots: Iterable[str], apart_from: Collection[str] = (), package: Path = _PACKAGE
) -> dict[str, str]:
    """A digest for each of the modules ``roots``, and for each of ours that they come to import."""
    return {name: module.digest for name, module in _reached(roots, apart_from, package).items()}


def imports_of(roots: Iterable[str]) -> list[str]:
    """Whatever these modules may import when they run. ``from a import b`` gives a and a.b."""
    modules = _reached(roots, (), _PACKAGE).values()
    return sorted({name for module in modules for name in module.imports})


def forget_sources() -> None:
    """Have the files read again. Those that are unchanged are not parsed again."""
    _read.cache_clear()


def _reached(roots: Iterable[str], apart_from: Collection[str], package: Path) -> dict[str, Module]:
    found: dict[str, Module] = {}
    waiting = list(roots)
    while waiting:
        name = waiting.pop()
        # The top package itself is left out: it holds the version, and imports the whole API.
        excepted = name in apart_from or name.rpartition(".")[0] in apart_from
        if not name.startswith(f"{_NAME}.") or name in found or excepted:
            continue
        if module := _read(name, package):
            found[name] = module
            waiting += [*module.imports, name.rpartition(".")[0]]
    return dict(sorted(found.items()))


@cache
def _read(name: str, package: Path) -> Module | None:
    stem = package.joinpath(*name.split(".")[1:])
    # By listing, since "Growth" would match growth.py on a file system that ignores case.
    siblings = {path.name for path in stem.parent.iterdir()} if stem.parent.is_dir() else set()
    if f"{stem.name}.py" in siblings:
        path, parent = stem.with_suffix(".py"), name.rpartition(".")[0]
    elif stem.name in siblings and (stem / "__init__.py").exists():
        path, parent = stem / "__init__.py", name
    else:
        return None
    return _parsed(path.read_bytes(), path, parent)


@cache
def _parsed(source: bytes, path: Path, parent: str) -> Module:
    words: list[str] = []
    imports: set[str] = set()

    def spell(node: object) -> None:
        """Unlike ast.dump, this omits empty fields, which each version of Python adds to."""
        if isinstance(node, ast.AST):
            if _is_inert(node):
                return
            if isinstance(node, ast.Import | ast.ImportFrom):
                imports.update(_imported(node, parent))
            words.append(f"({type(node).__name__}")
            for field in node._fields:
                value = getattr(node, field, None)
                if isinstance(value, list):
                    value = [item for item in value if not _is_inert(item)]
                if value is not None and value != [] and field not in ("ctx", "kind"):
                    words.append(field)
                    spell(value)
            words.append(")")
        elif isinstance(node, list):
            for item in node:
                spell(item)
        else:
            words.append(repr(node))

    spell(ast.parse(source, path))
    return Module(hashlib.sha256(" ".join(words).encode()).hexdigest()[:16], frozenset(imports))


def _is_inert(node: object) -> bool:
    """A docstring, or a block that only a type checker enters."""
    if type(node) is ast.Expr:
        return isinstance(node.value, ast.Constant)
    if type(node) is ast.If:
        return getattr(node.test, "id", None) == "TYPE_CHECKING" and not node.orelse
    return False


def _imported(node: ast.Import | ast.ImportFrom, parent: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
        return
    above = [parent.rsplit(".", node.level - 1)[0]] if node.level else []
    base = ".".join([*above, *filter(None, [node.module])])
    yield base
    yield from (f"{base}.{alias.name}" for alias in node.names)
