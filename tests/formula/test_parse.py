"""Seeded properties of the parser, with Python's own arithmetic as the oracle."""

import ast
import operator

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecosweep.errors import InputError
from ecosweep.formula.formula import Formula
from ecosweep.formula.parse import parse
from ecosweep.models.catalog import KERNELS
from ecosweep.models.slot import read_slot

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=200)
VALUES = {"a": 0.7, "λ": 1.3, "N_2": 2.5}
OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
FUNCTIONS = {"abs": np.abs, "tanh": np.tanh, "min": np.minimum, "max": np.maximum}

FORMULAS = st.recursive(
    st.sampled_from([*VALUES, "2", "0.5", ".25", "3.", "1e-1", "2E+0"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", " - ", "*", " / ", "**"]), inner).map("".join),
        st.builds(str.format, st.sampled_from(["({})", "-{}", "abs({})", "tanh( {} )"]), inner),
        st.builds(str.format, st.sampled_from(["min({}, {})", "max({},{})"]), inner, inner),
    ),
    max_leaves=10,
)


def value_of(node):
    match node:
        case ast.Constant():
            return np.float64(node.value)
        case ast.Name():
            return np.float64(VALUES[node.id])
        case ast.UnaryOp():
            return OPERATORS[type(node.op)](value_of(node.operand))
        case ast.BinOp():
            return OPERATORS[type(node.op)](value_of(node.left), value_of(node.right))
    return FUNCTIONS[node.func.id](*map(value_of, node.args))


@SEEDED
@given(FORMULAS)
def test_precedence_is_pythons_however_the_signs_are_typeset(text):
    typeset = text.replace("**", "^").replace("*", "×").replace("-", "−")
    assert parse(typeset) == parse(text)
    try:
        with np.errstate(all="raise"):
            expected = value_of(ast.parse(text, mode="eval").body)
    except FloatingPointError:
        return
    assert Formula(parse(text))(VALUES) == pytest.approx(expected, rel=1e-9, abs=1e-12)


WORDS = "x a 1 1e999 0 . , ( ) ( ) + - * / ^ < == = where min exp laplace alpha ' [ ² __import__"


@SEEDED
@given(st.lists(st.sampled_from(WORDS.split()), max_size=14).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_formula_or_an_input_error(text):
    try:
        slot = read_slot(text, ["a"], ["x"], KERNELS)
    except InputError as error:
        assert error.cause
    else:
        assert slot.formula({"a": 1.0, "x": 2.0}).shape == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1+" * 5000 + "1", "the limit is 10000"),
        ("(" * 50 + "1" + ")" * 50, "nested more than 40"),
        ("a+" * 130 + "a", "chains more than 120"),
        ("(0<" * 35 + "a" + "<1)" * 35, "more than 20,000 parts"),
    ],
    ids=range(4),
)
def test_limits(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)
