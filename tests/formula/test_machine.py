import numpy as np
import pytest

from ecosweep.formula.evaluate import OPERATIONS
from ecosweep.formula.formula import Formula
from ecosweep.formula.machine import Assembler, run, run_lanes
from ecosweep.formula.tree import COMPARISONS, Node

BINARY = ("+", "-", "*", "/", "^", "min", "max", *COMPARISONS)
VALUES = [-2.5, -1.0, 0.0, 0.3, 1.0, 2.0, 800.0, np.nan]


def applied(op):
    count = 3 if op == "where" else 2 if op in BINARY else 1
    return Node(op, tuple(Node("name", name=name) for name in "abc"[:count]))


@pytest.mark.parametrize("op", OPERATIONS)
def test_the_machine_agrees_with_numpy_also_where_arithmetic_fails(op):
    node, assembler = applied(op), Assembler(())
    code = assembler.code([node])
    for a in VALUES:
        for b in VALUES:
            scope = {"a": a, "b": b, "c": 7.0}
            registers = assembler.registers(scope)
            run(code, 0, len(code), registers)
            np.testing.assert_allclose(
                registers[assembler.place(node)], Formula(node)(scope), rtol=1e-14
            )


@pytest.mark.parametrize("op", OPERATIONS)
def test_lanes_give_the_same_digits(op):
    assembler = Assembler(())
    code = assembler.code([applied(op)])
    a, b = (each.ravel() for each in np.meshgrid([*VALUES, 0.77], [*VALUES, -31.1]))
    lanes = assembler.lanes({"a": a, "b": b, "c": a - b}, len(a))
    columns = lanes.T.copy()
    run_lanes(code, 0, len(code), lanes)
    for registers in columns:
        run(code, 0, len(code), registers)
    np.testing.assert_equal(lanes.T, columns)
