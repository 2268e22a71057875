# One study for each kind of figure. Copy the one nearest to your question, and change it.
name: tour
title: A tour of the analyses

studies:
  # Two axes give a heat map. Above the line of zero speed, the population retreats.
  advance_or_retreat:
    title: Advance or retreat under an Allee effect
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: linear_constant(slope=lambda, threshold=a)
      kernel: laplace(alpha=1)
    parameters:
      lambda: {from: 0, to: 1.5, points: 16}
      a: {from: 0.2, to: 0.8, points: 9}

  # The population keeps up with a moving habitat until the two branches meet at a fold.
  moving_habitat:
    title: Keeping pace with a moving habitat
    analysis: bifurcation
    options: {along: c}
    model:
      type: integrodifference
      growth: sigmoid_beverton_holt(R=10, delta=2)
      kernel: gaussian(sigma=1)
      habitat: {length: L, velocity: c}
    parameters:
      L: [2.5, 4]
      c: {from: 0, to: 0.7, points: 29}

  # With overcompensation, a pushed front fluctuates. Its speed is then a long-run mean.
  fluctuating_fronts:
    title: Fronts with overcompensation
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: n * exp(r*(1 - n)*(n - 0.2))
      kernel: gaussian(sigma=1)
    parameters:
      r: {from: 2, to: 4.5, points: 11}

  # The same model in space and time: a steady front, and a fluctuating one.
  spread:
    title: Spread with overcompensation
    analysis: simulate
    options: {duration: 24}
    model:
      type: integrodifference
      growth: n * exp(r*(1 - n)*(n - 0.2))
      kernel: gaussian(sigma=1)
    parameters:
      r: [2, 3.9]
