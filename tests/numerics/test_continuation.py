import numpy as np
import pytest

from ecosweep.numerics.branches import branches_of, crossing, point_at
from ecosweep.numerics.continuation import at_parameter, trace


class Cubic:
    """p = y³ - a y for |p| <= 1, which has folds at y = ±sqrt(a/3)."""

    def __init__(self, a):
        self.a = a

    def linearised(self, u):
        y, p = u
        return np.array([y**3 - self.a * y - p]), np.array([[3 * y * y - self.a, -1]])

    def weights(self, u):
        return np.ones(2)

    def limits(self):
        return np.array([[0.0, 1], [0, -1]]), np.array([-1.0, -1])

    def margins(self, u):
        return np.empty(0)

    def refitted(self, u):
        return None

    def across(self, point):
        return None


@pytest.mark.parametrize("a", [1, 0.1, 0.02])
def test_both_folds_of_an_s_curve_are_found(a):
    path = trace(at_parameter(Cubic(a), np.array([-1.2, -1]), -1), lambda step: False)
    assert (path.trouble, path.steps[-1].end.parameter) == ("", pytest.approx(1))
    branches = branches_of(path.steps, 1e-9)
    fold = 2 * (a / 3) ** 1.5
    assert [branch[-1].end.parameter for branch in branches] == pytest.approx([fold, -fold, 1])
    roots = [point_at(branch[crossing(branch, 0)], 0).u[0] for branch in branches]
    assert roots == pytest.approx([-np.sqrt(a), 0, np.sqrt(a)], abs=1e-10)
