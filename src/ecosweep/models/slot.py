"""A model's slot: the user's text, checked and with its catalog calls expanded."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ecosweep.errors import InputError, InvalidModel, suggestion
from ecosweep.formula import tree
from ecosweep.formula.formula import Formula
from ecosweep.formula.parse import parse
from ecosweep.formula.tree import Node
from ecosweep.models.catalog import Entry

Values = Mapping[str, float]

BLOCK_PULSE = "block_pulse"
STEPPING = {BLOCK_PULSE: Entry({"f": None, "steps": None, "upper": 1}, "")}
"""For the catalog of a growth slot that may be cut into steps. Its call is not expanded."""


@dataclass(frozen=True)
class Slot:
    """A formula, the parameters in it, and the conditions that its catalog calls put on them.

    The ``local`` conditions depend on a variable too, so only a solver can check them.
    """

    formula: Formula
    parameters: frozenset[str]
    conditions: tuple[tuple[Formula, str], ...] = ()
    local: tuple[tuple[Formula, str], ...] = ()

    @property
    def identity(self) -> list[str]:
        return [
            self.formula.text,
            *(condition.text for condition, _ in self.conditions + self.local),
        ]

    def check(self, values: Values) -> None:
        for condition, message in self.conditions:
            if not condition(values):
                raise InvalidModel(message)

    def number(self, values: Values, what: str) -> float:
        value = float(self.formula(values))
        if not math.isfinite(value):
            raise InvalidModel(f"{what} is {value}")
        return value

    def own(self, values: Values) -> tuple[tuple[str, float], ...]:
        """The values that matter to this slot, fit to be the key of a cache."""
        return tuple((name, float(values[name])) for name in sorted(self.parameters))


def read_slot(
    text: str | float | Node,
    parameters: Collection[str],
    variables: Collection[str] = (),
    catalog: Mapping[str, Entry] | None = None,
    density: str = "n",
) -> Slot:
    """Check a number, formula or tree, in which ``variables`` may stand beside the parameters.

    The catalog's growth functions act on the variable ``density``.
    """
    node = parse(text) if isinstance(text, str) else text
    node = node if isinstance(node, Node) else tree.number(node)
    catalog = catalog or {}
    for name in sorted(tree.names(node) - {*parameters, *variables, "pi"}):
        if name in catalog:
            raise InputError(f'"{name}" needs its arguments: {signature(name, catalog[name])}')
        hint = suggestion(name, [*parameters, *variables, *catalog])
        if not hint.startswith("Did"):
            hint = 'Give it a value under "parameters".'
            hint += f" The variable here is {next(iter(variables))}." if variables else ""
        raise InputError(f'unknown name "{name}". {hint}')
    if "pi" not in parameters:
        node = tree.substitute(node, {"pi": tree.number(math.pi)})
    conditions: list[tuple[Formula, str]] = []
    formula = Formula(_expand(node, catalog, conditions, Node("name", name=density)))
    local = tuple(pair for pair in conditions if pair[0].names & {*variables})
    fixed = tuple(pair for pair in conditions if pair not in local)
    return Slot(formula, formula.names - set(variables), fixed, local)


def signature(name: str, entry: Entry) -> str:
    parts = [f"{key}={'...' if given is None else given}" for key, given in entry.arguments.items()]
    return f"{name}({', '.join(['f', *parts[1:]] if name == BLOCK_PULSE else parts)})"


def _expand(
    node: Node, catalog: Mapping[str, Entry], conditions: list[tuple[Formula, str]], density: Node
) -> Node:
    if node.op == "call" and node.name not in catalog:
        if node.name == BLOCK_PULSE:
            raise InputError(
                "block_pulse works only in the growth of a map or an integrodifference model with"
                " one species. Here, type the steps with where()."
            )
        hint = suggestion(node.name, [*catalog, *tree.FUNCTIONS])
        raise InputError(f'unknown name "{node.name}". {hint}')
    node = node._replace(
        args=tuple(_expand(part, catalog, conditions, density) for part in node.args)
    )
    if node.op != "call":
        return node
    entry = catalog[node.name]
    if node.name == BLOCK_PULSE:
        return _block_pulse(node, entry)
    given = {"n": density} | _arguments(node, entry)
    for requirement in entry.requires:
        condition = Formula(tree.substitute(parse(requirement), given))
        conditions.append((condition, f"{node.name} needs {requirement}"))
    expanded = tree.substitute(template(entry.formula), given)
    if sum(1 for _ in tree.walk(expanded)) > 20_000:
        raise InputError("catalog calls are nested too deeply")
    return expanded


def _block_pulse(call: Node, entry: Entry) -> Node:
    if call.args and call.args[0].op != "keyword":
        call = call._replace(args=(Node("keyword", call.args[:1], "f"), *call.args[1:]))
    given = _arguments(call, entry)
    if any(part.op == BLOCK_PULSE for part in tree.walk(call)):
        raise InputError("one block_pulse is inside another. Remove one.")
    for name in ("steps", "upper"):
        if "n" in tree.names(given[name]):
            raise InputError(f'"{name}" of block_pulse cannot depend on the density n')
    return tree.apply(
        BLOCK_PULSE, given["f"], given["steps"], given["upper"], Node("name", name="n")
    )


def template(text: str) -> Node:
    """A catalog formula, which may use the log-gamma function."""

    def resolve(node: Node) -> Node:
        arguments = tuple(resolve(part) for part in node.args)
        return Node(node.name, arguments) if node.op == "call" else node._replace(args=arguments)

    return tree.substitute(resolve(parse(text)), {"pi": tree.number(math.pi)})


def _arguments(call: Node, entry: Entry) -> dict[str, Node]:
    usage = signature(call.name, entry)
    given: dict[str, Node] = {}
    for argument in call.args:
        if argument.op != "keyword":
            raise InputError(f"{call.name} takes its arguments by name: {usage}")
        if argument.name not in entry.arguments:
            hint = suggestion(argument.name, entry.arguments)
            raise InputError(f'{call.name} has no argument "{argument.name}". {hint}')
        if argument.name in given:
            raise InputError(f'{call.name} got "{argument.name}" twice. Remove one.')
        given[argument.name] = argument.args[0]
    for name, default in entry.arguments.items():
        if name not in given:
            if default is None:
                raise InputError(f'{call.name} lacks its argument "{name}": {usage}')
            given[name] = tree.number(default)
    return given
