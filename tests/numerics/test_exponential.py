import math
from decimal import Decimal

import numpy as np

from ecosweep.numerics.exponential import exponential


def test_it_is_within_a_unit_in_the_last_place_down_to_subnormal_numbers():
    random = np.random.default_rng(0)
    ranges = (-745, 709.78), (-745, -700), (-2, 2), (0.34, 0.35), (-1e-9, 1e-9)
    for x in np.concatenate([random.uniform(*ends, 2000) for ends in ranges]).tolist():
        assert abs(Decimal(exponential(x)) - Decimal(x).exp()) < Decimal(math.ulp(math.exp(x)))


def test_the_ends_of_its_range():
    x = [0.0, -745.2, -1e300, -np.inf, 709.79, 1e300, np.inf, np.nan]
    np.testing.assert_equal([*map(exponential, x)], [1, 0, 0, 0, np.inf, np.inf, np.inf, np.nan])
