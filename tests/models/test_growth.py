"""Reading the graph of a growth function."""

import pytest

from ecosweep.models.growth import Growth
from ecosweep.models.growth_shape import Shape
from ecosweep.models.slot import read_slot


def test_a_smooth_step_between_two_samples_is_not_taken_for_a_straight_line():
    growth = Growth(read_slot("n/2 + (1 + tanh((n - 0.3)/1e-4))/4", (), ("n",)).formula, {})
    assert Shape(growth).capacities == pytest.approx([1])
