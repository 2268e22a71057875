# Nora Gilbertson, Dynamics in Discrete Time, PhD dissertation, University of Washington, 2022,
# chapter 3. Diagrams show the peak density of each equilibrium.
name: gilbertson_block_pulse
title: Block-pulse integrodifference equations

studies:
  figure_3_1:
    title: Growth with an Allee effect, and its five steps
    analysis: growth_function
    model:
      type: map
      growth:
        full: &allee (1 + rho^2) * n^2 / (1 + rho^2 * n^2)
        5 steps: &allee_5 block_pulse((1 + rho^2) * n^2 / (1 + rho^2 * n^2), steps=5)
    parameters: {rho: 2}

  figure_3_2:
    title: One step reaches its equilibrium in a generation
    analysis: simulate
    options: {duration: 3}
    model:
      type: integrodifference
      growth: 1
      kernel: &laplace laplace(alpha=5)
      habitat: {length: 1}

  figure_3_3:
    title: Two and three steps
    analysis: growth_function
    model:
      type: map
      growth:
        2 steps: &two where(n < 1/2, g1, g2)
        3 steps: &three where(n < 1/3, g1, where(n < 2/3, g2, g3))
    parameters: {g1: 0.2, g2: 0.6, g3: 0.8}

  figure_3_4:
    title: Two steps, and the rise above which there are three equilibria
    analysis: bifurcation
    options: {along: rise}
    model:
      type: integrodifference
      growth: where(n < 1/2, g1, g1 + rise)
      kernel: *laplace
      habitat: {length: 0.25}
    parameters:
      g1: {from: 0.05, to: 1.05, points: 15}
      rise: {from: 0.01, to: 1.5, points: 11}

  figure_3_6a:
    title: Two steps, with an unstable bridge
    analysis: bifurcation
    options: {along: g2}
    model: &two_steps
      type: integrodifference
      growth: *two
      kernel: *laplace
      habitat: {length: 0.25}
    parameters:
      g1: 0.5
      g2: {from: 0.5, to: 2.15, points: 21}

  figure_3_6c:
    title: Two steps, with two bridges that meet in a fold
    analysis: bifurcation
    options: {along: g2}
    model: *two_steps
    parameters:
      g1: 0.9
      g2: {from: 0.9, to: 2.15, points: 21}

  figure_3_6e:
    title: Two steps, with a stable bridge
    analysis: bifurcation
    options: {along: g2}
    model: *two_steps
    parameters:
      g1: 1.2
      g2: {from: 1.2, to: 2.15, points: 21}

  figure_3_8:
    title: Three steps, with folds in the low and high bridges
    analysis: bifurcation
    options: {along: g2}
    model: &three_steps
      type: integrodifference
      growth: *three
      kernel: *laplace
      habitat: {length: L}
    parameters:
      L: 0.675
      g1: 0.2
      g3: 1.2
      g2: {from: 0.2, to: 1.2, points: 21}

  figure_3_9:
    title: Three steps, with a full bridge on an unstable branch
    analysis: bifurcation
    options: {along: g2}
    model: *three_steps
    parameters:
      L: 0.8
      g1: 0.2
      g3: 1.15
      g2: {from: 0.2, to: 1.15, points: 21}

  figure_3_10:
    title: Three steps, with a fold in the full bridge
    analysis: bifurcation
    options: {along: g2}
    model: *three_steps
    parameters:
      L: 1
      g1: 0.4
      g3: 1
      g2: {from: 0.4, to: 1, points: 21}

  figure_3_11:
    title: Three steps, with only unstable bridges
    analysis: bifurcation
    options: {along: g2}
    model: *three_steps
    parameters:
      L: 1
      g1: 0.005
      g3: 1.5
      g2: {from: 0.005, to: 1.5, points: 21}

  figure_3_12:
    title: Three steps, and the fold of the bridge to the top one
    analysis: bifurcation
    options: {along: rise}
    model:
      type: integrodifference
      growth: where(n < 1/3, g1, where(n < 2/3, g2, g2 + rise))
      kernel: *laplace
      habitat: {length: 0.8}
    parameters:
      g1: 0.2
      g2: {from: 0.22, to: 0.74, points: 14}
      rise: {from: 0.01, to: 1.3, points: 11}

  figure_3_13:
    title: Beverton-Holt growth and its block pulses
    analysis: bifurcation
    options: {along: R0}
    model:
      type: integrodifference
      growth:
        full: beverton_holt(R=R0)
        3 steps: block_pulse(beverton_holt(R=R0), steps=3)
        5 steps: block_pulse(beverton_holt(R=R0), steps=5)
        10 steps: block_pulse(beverton_holt(R=R0), steps=10)
      kernel: *laplace
      habitat: {length: 1}
    parameters:
      R0: {from: 1, to: 4, points: 31}
    figure: {panels: [growth]}

  figure_3_14:
    title: Growth with an Allee effect and its block pulses
    analysis: bifurcation
    options: {along: rho}
    model:
      type: integrodifference
      growth:
        full: *allee
        3 steps: block_pulse((1 + rho^2) * n^2 / (1 + rho^2 * n^2), steps=3)
        5 steps: *allee_5
        10 steps: &allee_10 block_pulse((1 + rho^2) * n^2 / (1 + rho^2 * n^2), steps=10)
      kernel: *laplace
      habitat: {length: 1}
    parameters:
      rho: {from: 1, to: 4, points: 31}
    figure: {panels: [growth]}

  figure_3_15abc:
    title: Ten steps, against the length of the patch
    analysis: bifurcation
    options: {along: L}
    model:
      type: integrodifference
      growth: *allee_10
      kernel: &kernels              # all three have the same median absolute deviation
        gaussian: gaussian(sigma=log(2)/5/0.6744897501960817)
        laplace: *laplace
        cauchy: cauchy(scale=log(2)/5)
      habitat: {length: L}
    parameters:
      rho: 2.2
      L: {from: 0, to: 3, points: 31}
    figure: {panels: [kernel]}

  figure_3_15d:
    title: The critical patch size of ten steps
    analysis: critical_patch_size
    options: {least_peak: 0.05}
    model:
      type: integrodifference
      growth: *allee_10
      kernel: *kernels
    parameters:
      rho: {from: 2, to: 4, points: 11}

  figure_3_16:
    title: The equilibria of the full model and of ten steps
    analysis: equilibria
    model:
      type: integrodifference
      growth: {full: *allee, 10 steps: *allee_10}
      kernel: *laplace
      habitat: {length: 2}
    parameters: {rho: 2.2}

  # Not in the dissertation. The full model needs 0.636245, 0.766261 and 1.052176.
  convergence:
    title: The critical patch size converges as the steps grow in number
    analysis: critical_patch_size
    model:
      type: integrodifference
      growth: block_pulse((1 + rho^2) * n^2 / (1 + rho^2 * n^2), steps=m)
      kernel: *kernels
    parameters:
      rho: 2.2
      m: [2, 3, 5, 10, 20, 50, 100]
    figure: {scales: {m: log}}
