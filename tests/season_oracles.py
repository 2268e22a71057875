"""The phenology model by general-purpose methods, which share nothing with the solvers."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import betainc


def next_year(eggs, distribution, offspring, mortality, competition):
    """A(1) for a frozen SciPy distribution of emergence.

    The unknown is A less all who have emerged, so only the distribution function enters.
    """
    total, emerged = offspring * eggs, distribution.cdf(1.0)
    if not emerged:
        return 0.0

    def change(t, y):
        adults = y + distribution.cdf(t) / emerged
        return -mortality * adults - competition * total * emerged * adults**2

    marks = [*distribution.support(), *distribution.ppf([1e-13, 0.5, 1 - 1e-13])]
    cuts, y = np.unique(np.clip([0, 1, *marks], 0, 1)), [0.0]
    for span in pairwise(cuts):
        y = solve_ivp(change, span, y, "DOP853", rtol=1e-13, atol=1e-15).y[:, -1]
    return total * emerged * (y[0] + 1)


def years_by_lines(eggs, spacing, emergence, rates, diffusion, years):
    """The method of lines with absorbing ends, one spacing beyond the first and last of ``eggs``.

    ``emergence(P, t)`` gives the distribution function. The unknown is A less all who have emerged.
    """
    offspring, mortality, competition = rates
    history = [eggs]
    for _ in range(years):

        def change(t, y, eggs=history[-1]):
            adults = y + offspring * eggs * emergence(eggs, t)
            bend = np.diff(adults, 2, prepend=0, append=0) / spacing**2
            return diffusion * bend - mortality * adults - competition * adults**2

        eggs = history[-1]
        small = 1e-9 * eggs.max()
        run = solve_ivp(change, (0, 1), 0 * eggs, "LSODA", rtol=1e-7, atol=small, lband=1, uband=1)
        history.append(np.maximum(run.y[:, -1] + offspring * eggs * emergence(eggs, 1.0), 0))
    return np.array(history)


class GeneralizedBeta:
    """McDonald and Xu's distribution, for a > 0: y/(1 + cy) is beta, where y = (t/b)^a."""

    def __init__(self, a, b, c, p, q):
        self.a, self.b, self.c, self.p, self.q = a, b, c, p, q

    def cdf(self, t):
        y = (t / self.b) ** self.a
        return betainc(self.p, self.q, min(y / (1 + self.c * y), 1))

    def support(self):
        return 0, self.b / (1 - self.c) ** (1 / self.a)

    def ppf(self, shares):
        return []
