import math

import numpy as np
import pytest

from ecosweep.errors import InputError
from ecosweep.formula.formula import Formula
from ecosweep.formula.parse import parse


def formula(text):
    return Formula(parse(text))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*3", 7),
        ("8/4/2 - 1 - 1", -1),
        ("-2^2", -4),
        ("2^3**2", 512),
        ("2^-1", 0.5),
        ("1e-3 + .5 + 2.", 2.501),
        ("3 − 1", 2),
        ("(1 < 2) + (2 <= 2) + (1 == 2) + (1 != 2)", 3),
        ("3 > 2 > 1", 1),
        ("where(lambda > 1, 10, 20)", 10),
        ("min(3, λ, 2) + max(1, 5)", 5.25),
        ("abs(-2)*sqrt(9)*exp(0) + log(1)", 6),
        ("sin(1) + cos(1) + tan(1)", math.sin(1) + math.cos(1) + math.tan(1)),
        ("tanh(1) + erf(1)", math.tanh(1) + math.erf(1)),
    ],
)
def test_values(text, value):
    assert formula(text)({"lambda": 2.0, "λ": 0.25}) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2n", '"*" missing'),
        ("(1 + n", '")" missing'),
        ("1 + n)", '"(" missing'),
        ("n +", "ends too early"),
        ("f = n", "right-hand side"),
        ("0,5*n", "Decimals take a point"),
        ("n²", "n^2"),
        ("exp(1, 2)", "one argument"),
        ("where(n > 1, 2)", "(test, a, b)"),
        ("min(n)", "two or more"),
        ("1e999", "too large"),
        ("", "empty"),
        ("n.real", "unexpected"),
        ("__import__('os')", "unexpected"),
        ("(" * 500 + "n" + ")" * 500, "nested"),
        ("+".join("n" * 2000), "chains"),
        ("n" * 20_000, "limit"),
    ],
)
def test_errors_say_what_to_mend(text, message):
    with pytest.raises(InputError) as caught:
        parse(text)
    assert message in str(caught.value)


def test_spelling_does_not_change_identity():
    assert formula("2*n^2 + (1)") == formula(" 2.0 * n ** 2e0+1 ") != formula("2*n^2 + 1.0000001")


@pytest.mark.parametrize(
    "text",
    [
        "n^3/(1 + n^2) - 2^n + n^n",
        "sqrt(n)*exp(-n) + log(n)",
        "sin(n)*cos(2*n) + tan(n/3) + tanh(n) + erf(n)",
        "abs(n - 1) + min(n, 1.1) + max(n^2, 2) + where(n < 0.6, n^2, -n)",
    ],
)
def test_derivatives_match_differences(text):
    n, f = np.array([0.3, 0.8, 1.3, 2.2]), formula(text)
    difference = (f({"n": n + 1e-6}) - f({"n": n - 1e-6})) / 2e-6
    np.testing.assert_allclose(f.derivative("n")({"n": n}), difference, rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("text", ["1 - exp(-n)", "exp(n) - 1", "log(1 + n)"])
def test_no_digits_are_lost_at_low_density(text):
    assert formula(text)({"n": 1e-30}) == pytest.approx(1e-30, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("text", "x", "logarithm"),
    [
        ("exp(-sqrt(abs(x)))", 1e100, -1e50),
        ("1/(exp(x) + exp(-x))^2", -1e4, -2e4),
        ("(x > 0)*exp(-x)", -1e4, -np.inf),
        ("max(exp(-x^2), 3*exp(-x))", 1e4, math.log(3) - 1e4),
        ("exp(-x) - 2*exp(-x)", 1e4, np.nan),
        ("x^(-3)", 1e200, -600 * math.log(10)),
    ],
)
def test_the_log_scale_sees_past_underflow(text, x, logarithm):
    np.testing.assert_allclose(
        formula(text).log_over("x", np.array([x]), {}), logarithm, rtol=1e-13
    )
