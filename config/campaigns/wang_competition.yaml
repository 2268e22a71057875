# Mei-Hui Wang, Speeds of invasion for models with Allee effects, PhD dissertation, University of
# Tennessee, 2000, chapters 3 and 4. A simulation shows both the front's path and the wave's shape,
# so one study stands for two of the figures.
name: wang_competition
title: An invader among resident competitors

figure:
  labels: {rate: growth rate among the residents, Q: growth rate of the last residents}

studies:
  figure_3_1:
    title: The speed depends only on the invader's growth among the residents
    analysis: invasion_speed
    options: {invader: u}
    model:
      type: integrodifference
      species:
        u:                          # with b12 = 0.25, this is Wang's l1 for the given rate
          growth: 3*rate*u / (4 - rate + 4*(rate - 1)*(u + 0.25*v))
          kernel: laplace(alpha=7)
        v:
          growth: 1.5*v / (1 + 0.5*(v + 1.25*u))
          kernel: laplace(alpha=5)
    parameters:
      rate: {from: 1.05, to: 3.05, points: 21}

  figures_3_2_and_3_8:
    title: The invader replaces the resident
    analysis: simulate
    options: &invasion {invader: u, duration: 100}
    model:
      type: integrodifference
      species:
        u:
          growth: &invader l1*u / (1 + (l1 - 1)*(u + b12*v))
          kernel: laplace(alpha=7)
        v:
          growth: &resident l2*v / (1 + (l2 - 1)*(v + b21*u))
          kernel: laplace(alpha=alpha2)
    cases:
      - {panel: A, l1: 1.5, b12: 0.25, b21: 1.25, alpha2: 5}
      - {panel: B, l1: 1.2, b12: 0.2, b21: 1.2, alpha2: 7}
    parameters: {l2: 1.5}

  figure_3_3:
    title: A resident that disperses only to the right
    analysis: simulate
    options: *invasion
    model: &one_sided_resident
      type: integrodifference
      species:
        u: {growth: *invader, kernel: laplace(alpha=7)}
        v: {growth: *resident, kernel: one_sided_exponential(alpha=5)}
    parameters: {l1: 2, l2: 2, b12: 0.25, b21: 1.25}

  figures_3_4_and_3_6:
    title: The invader's growth where a resident that stays put adjusts at once
    analysis: growth_function
    model:
      type: map
      growth:
        reduced: 2*n / (1 + n + 0.75*max(0, 1 - b21*n))
        linear_constant: linear_constant(slope=8/7, threshold=a)
    cases:
      - {label: b21 = 1.5, b21: 1.5, a: 0.8180447}
      - {label: b21 = 6, b21: 6, a: 0.5889}

  figure_3_5:
    title: A resident that stays put, and recovers without limit
    analysis: simulate
    options: *invasion
    model: &resident_in_place
      type: integrodifference
      species:
        u: {growth: 2*u / (1 + u + 0.75*v), kernel: laplace(alpha=7)}
        v: {growth: v / (v + b21*u), kernel: none}
    parameters:
      b21: [1.5, 6]

  pushed_by_competition:
    title: Where that resident starts to push the front
    analysis: invasion_speed
    options: {invader: u}
    model: *resident_in_place
    parameters:
      b21: {from: 1.5, to: 8, points: 27}

  figure_3_7:
    title: The rate at which the resident vanishes behind the front
    analysis: invasion_speed
    options: {invader: u}
    model:
      type: integrodifference
      species:
        u: {growth: 1.5*u / (1 + 0.5*(u + 0.25*v)), kernel: laplace(alpha=7)}
        v: {growth: 1.5*v / (1 + 0.5*v + (1.5/Q - 1)*u), kernel: laplace(alpha=5)}
    parameters:
      Q: {from: 0.1, to: 0.9, points: 9}
    figure: {variable: wake_decay}

  figure_4_1:
    title: Coexistence behind the front
    analysis: simulate
    options: *invasion
    model:
      type: integrodifference
      kernel: laplace(alpha=7)
      species: &both
        u: {growth: *invader}
        v: {growth: *resident}
    parameters: {l1: 1.2, l2: 1.5, b12: 0.2, b21: 0.5}

  figure_4_2:
    title: Coexistence where both disperse only to the right
    analysis: simulate
    options: *invasion
    model:
      type: integrodifference
      kernel: one_sided_exponential(alpha=7)
      species: *both
    parameters: &coexisting {l1: 2, l2: 2, b12: 0.25, b21: 0.5}

  figures_3_9_and_4_3:
    title: Coexistence with a resident that disperses only to the right
    analysis: simulate
    options: *invasion
    model: *one_sided_resident
    parameters: *coexisting
