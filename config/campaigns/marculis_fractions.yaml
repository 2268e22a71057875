# The numerical figures of chapters 2 to 4 of Nathan Marculis, "Integrodifference models for neutral
# genetic patterns and trade-offs in ecology" (2019). See docs/fractions.md.
name: marculis_fractions
title: Neutral fractions of expanding populations

studies:
  figure_2_1:
    title: Three kinds of growth
    analysis: growth_function
    model:
      type: map
      growth: &three_kinds
        Beverton-Holt: beverton_holt(R=2.5)
        Ricker: ricker(r=1.5)
        strong Allee effect: sigmoid_beverton_holt(R=4, delta=2)

  figure_2_2b:
    title: Eight fractions under Beverton-Holt growth
    analysis: neutral_fractions
    options: {initial: &eight "where(-4 < x <= 0, 1, 0)", fractions: 8, duration: 30}
    model:
      type: integrodifference
      growth: beverton_holt(R=2.5)
      kernel: &narrow gaussian(sigma=sqrt(0.002))

  figure_2_2c:
    title: Eight fractions under Ricker growth
    analysis: neutral_fractions
    options: {initial: *eight, fractions: 8, duration: 25}
    model:
      type: integrodifference
      growth: ricker(r=1.5)
      kernel: *narrow

  figure_2_2d:
    title: Eight fractions under a strong Allee effect
    analysis: neutral_fractions
    options: {initial: *eight, fractions: 8, duration: 250}
    model:
      type: integrodifference
      growth: sigmoid_beverton_holt(R=4, delta=2)
      kernel: *narrow

  # Beyond the thesis: the contrast is plainest with fractions no wider than the front.
  pulled_and_pushed:
    title: A pulled front loses diversity, and a pushed one keeps it
    analysis: neutral_fractions
    options: {initial: "where(-0.5 < x <= 0, 1, 0)", fractions: 8, duration: 50}
    model:
      type: integrodifference
      growth: *three_kinds
      kernel: *narrow

  # The thesis draws these starts but does not print them. Here the stages are at their equilibrium,
  # and the first fraction ends in the edge of the linear wave: in its ratio of juveniles to adults,
  # and with its decay rate s.
  figure_3_1:
    title: Juveniles and adults led by the same fraction
    analysis: neutral_fractions
    options:
      duration: 100
      initial:
        J:
          - &leading_juveniles (x > -1) * min(0.59, 1.67124*exp(-s*x))
          - &second_juveniles 0.59*(-2 < x <= -1)
          - &j3 0.59*(-3 < x <= -2)
          - &j4 0.59*(-4 < x <= -3)
          - &j5 0.59*(-5 < x <= -4)
          - &j6 0.59*(-6 < x <= -5)
          - &j7 0.59*(-7 < x <= -6)
          - &j8 0.59*(-8 < x <= -7)
        A:
          - &leading_adults (x > -1) * min(1.1013, exp(-s*x))
          - &second_adults 1.1013*(-2 < x <= -1)
          - &a3 1.1013*(-3 < x <= -2)
          - &a4 1.1013*(-4 < x <= -3)
          - &a5 1.1013*(-5 < x <= -4)
          - &a6 1.1013*(-6 < x <= -5)
          - &a7 1.1013*(-7 < x <= -6)
          - &a8 1.1013*(-8 < x <= -7)
    model: &stages
      type: integrodifference
      kernel: gaussian(sigma=0.1)
      species:
        J:
          growth: zeta*(1 - m)*J + f0*exp(-J - A)*A
        A:
          growth: zeta*m*J + zeta*A
    parameters: &rates {zeta: 0.7, m: 0.8, f0: 2.5, s: 9.92158}

  figure_3_2:
    title: Juveniles and adults led by different fractions
    analysis: neutral_fractions
    options:
      duration: 100
      initial:
        J: [*leading_juveniles, *second_juveniles, *j3, *j4, *j5, *j6, *j7, *j8]
        A: [*second_adults, *leading_adults, *a3, *a4, *a5, *a6, *a7, *a8]
    model: *stages
    parameters: *rates

  figure_4_1b:
    title: One mutation class
    analysis: neutral_fractions
    options: &one_class
      initial: &five where(-5 < x <= 0, 1, 0)
      duration: 100
      mutation:
        - [0.85, 0.01, 0.04, 0.02, 0.03]
        - [0.03, 0.92, 0.02, 0.01, 0.05]
        - [0.07, 0.05, 0.86, 0.02, 0.03]
        - [0.01, 0.01, 0.06, 0.93, 0.03]
        - [0.04, 0.01, 0.02, 0.02, 0.86]
    model: &gaussian
      type: integrodifference
      growth: beverton_holt(R=2)
      kernel: gaussian(sigma=0.1)

  figure_4_1c:
    title: Two mutation classes
    analysis: neutral_fractions
    options: &two_classes
      initial: *five
      duration: 200
      mutation:
        - [0.97, 0.01, 0, 0, 0]
        - [0.03, 0.99, 0, 0, 0]
        - [0, 0, 0.92, 0.02, 0.03]
        - [0, 0, 0.06, 0.96, 0.03]
        - [0, 0, 0.02, 0.02, 0.94]
    model: *gaussian

  figure_4_2b:
    title: One mutation class, and a Laplace kernel of the same variance
    analysis: neutral_fractions
    options: *one_class
    model: &laplace
      type: integrodifference
      growth: beverton_holt(R=2)
      kernel: laplace(alpha=sqrt(200))

  figure_4_2c:
    title: Two mutation classes, and a Laplace kernel
    analysis: neutral_fractions
    options: *two_classes
    model: *laplace

  figure_4_3:
    title: A weak link between the classes
    analysis: neutral_fractions
    options:
      initial: *five
      duration: 2000
      tolerance: 0.02       # a front that has run so far is costly to place any better
      mutation:
        - [0.97, 0.01, 0, 0, 0]
        - [0.03, 0.99, epsilon, 0, 0]
        - [0, 0, 0.92 - epsilon, 0.02, 0.03]
        - [0, 0, 0.06, 0.96, 0.03]
        - [0, 0, 0.02, 0.02, 0.94]
    model: *gaussian
    parameters: {epsilon: 0.01}
