# How fast a habitat can move before its population is lost, with and without an Allee effect.
name: critical_velocity
title: The critical velocity of a moving habitat

studies:
  against_length:
    title: An Allee effect slows the fastest habitat that a population can follow
    analysis: critical_velocity
    model:
      type: integrodifference
      growth:
        no Allee effect: beverton_holt(R=2)
        weak: (1.2*n + 6*n^2) / (1 + 6.2*n^2)
        strong: sigmoid_beverton_holt(R=7.25, delta=2)
      kernel: laplace(alpha=5)
      habitat: {length: L}
    parameters:
      L: {from: 0.3, to: 2.5, points: 23}

  against_growth:
    title: Three kernels with the same median distance
    analysis: critical_velocity
    model:
      type: integrodifference
      growth: &allee (1 + rho^2) * n^2 / (1 + rho^2 * n^2)
      kernel:
        laplace: laplace(alpha=log(2)/mad)
        gaussian: gaussian(sigma=mad/0.6744897501960817)
        cauchy: cauchy(scale=mad)
      habitat: {length: 1}
    parameters:
      mad: 0.13862943611198905
      rho: {from: 2, to: 4, points: 11}

  equilibria:
    title: The critical velocity is a fold
    analysis: bifurcation
    options: {along: v}
    model: &moving
      type: integrodifference
      growth: *allee
      kernel: laplace(alpha=5)
      habitat: {length: 1, velocity: v}
    parameters:
      rho: 2.5
      v: {from: 0, to: 0.12, points: 25}

  both_sides:
    title: Just below and just above the critical velocity of 0.0951
    analysis: simulate
    options: {duration: 120}
    model: *moving
    parameters:
      rho: 2.5
      v: [0.093, 0.097]
