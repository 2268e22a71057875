import numpy as np
import pytest

from ecosweep.errors import InputError
from ecosweep.models.catalog import GROWTH
from ecosweep.models.parentage import by_parent
from ecosweep.models.slot import read_slot

SCOPE = {"J": 0.3, "A": 0.8, "a": 1.5}


def parts(text, chosen=None):
    formula = read_slot(text, ["a"], ["J", "A"], GROWTH, "J").formula
    found = by_parent(("J", "A"), (0,), (formula,), chosen or {})
    return [sum(float(f(SCOPE)) for _, own, f in found if own == parent) for parent in (0, 1)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a*exp(-J - A)*A", [0, 1.2 * np.exp(-1.1)]),
        ("a*0.5*J + a*A", [0.225, 1.2]),
        ("(J + 2*A)/(1 + J + A)", [0.3 / 2.1, 1.6 / 2.1]),
        ("exp(-A)*(J + A) - 0.1*J", [0.3 * np.exp(-0.8) - 0.03, 0.8 * np.exp(-0.8)]),
        ("A*(J + A)/(1 + (J + A)^2)", [0, 0.88 / 2.21]),
        ("A - 0.1*A*J", [0, 0.776]),
        ("max(0, A*(2 - J - A))", [0, 0.72]),
        ("where(J + A < a, J + 2*A, 0)", [0.3, 1.6]),
        ("linear_constant(slope=2, threshold=a) + 1*(1 - exp(-A))", [0.6, 1 - np.exp(-0.8)]),
        ("min(J + 2*A, a)", [1.5 * 0.3 / 1.9, 1.5 * 1.6 / 1.9]),
        ("(J + A)^2/(1 + (J + A)^2)", [0.33 / 2.21, 0.88 / 2.21]),
        ("0", [0, 0]),
    ],
)
def test_a_term_is_split_by_parent(text, expected):
    assert parts(text) == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize("text", ["J*A", "2*J*A/(J + A)", "min(J, A)", "(J + A)*(J + 2*A)"])
def test_an_ambiguous_term_needs_its_parent_named(text):
    with pytest.raises(InputError, match=r"could descend from J or A.*parents: \{J: \[A\]\}"):
        parts(text)
    assert parts(text, {"J": ["A"]})[0] == 0 < parts(text, {"J": ["A"]})[1]


@pytest.mark.parametrize("text", ["a", "0.1 + A", "exp(-J)"])
def test_immigrants_have_no_parent(text):
    with pytest.raises(InputError, match="belongs to no fraction"):
        parts(text)
