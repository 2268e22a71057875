# Figures 5.2 to 5.7 of Marculis (2019), chapter 5: a share p of resources goes to dispersal, and
# the rest to reproduction. The values of alpha in figure 5.2, and the variances in figure 5.7, are
# our own choice.
name: marculis_tradeoff
title: The trade-off between dispersal and reproduction (Marculis 2019)

figure:
  labels: {p: allocation to dispersal, optimal_p: optimal allocation to dispersal}

studies:
  figure_5_2:
    title: The population persists above each curve
    analysis: invasion_speed
    options:
      refine: {along: R, width: 1e-3, bend: 180}
    model: &tradeoff
      type: integrodifference
      growth: beverton_holt(R=(1 - p)^alpha * R)
      kernel: gaussian(sigma=sigma * p^(beta/2))
    parameters:
      alpha: [0.25, 1, 4]
      p: {from: 0.025, to: 0.975, step: 0.025}
      R: {from: 0.9, to: 20, points: 2, scale: log}
      sigma: 1
      beta: 1
    figure:
      variable: change_value
      labels: {change_value: lowest R that persists}
      x: p
      colour: alpha

  figure_5_3:
    title: Speed against allocation and reproduction
    analysis: invasion_speed
    model: *tradeoff
    parameters:
      p: {from: 0.01, to: 0.99, step: 0.01}
      R: {from: 1.1, to: 10, step: 0.1}
      sigma: 1
      alpha: 1
      beta: 1

  figure_5_3_optimum:
    title: The ridge of figure 5.3
    analysis: invasion_speed
    options:
      maximize: &allocation {over: p, between: [0, 1]}
    model: *tradeoff
    parameters:
      R: {from: 1.1, to: 10, step: 0.1}
      sigma: 1
      alpha: 1
      beta: 1

  figure_5_4:
    title: Speed against allocation, for each shape of the trade-off
    analysis: invasion_speed
    model: *tradeoff
    parameters:
      alpha: [0.25, 1, 4]
      beta: [0.25, 1, 4]
      p: {from: 0.002, to: 0.998, step: 0.002}
      R: 4
      sigma: 1
    figure: {colour: beta, panels: [alpha]}

  figure_5_5:
    title: Elasticities to the two shapes, at the optimal allocation
    analysis: invasion_speed
    options:
      maximize: *allocation
      sensitivity: [alpha, beta]
    model: *tradeoff
    parameters:
      R: [3, 5.43656365691809, 16]    # the second is 2e
      sigma: 1
      alpha: 1
      beta: 1
    figure: {variable: speed_elasticity, panels: [R]}

  figure_5_6:
    title: Elasticities to reproduction and to dispersal
    analysis: invasion_speed
    options: {sensitivity: [R, sigma]}
    model:                            # R is scaled so that (1 - p)^alpha * R is the axis
      type: integrodifference
      growth: beverton_holt(R=R * net)
      kernel: gaussian(sigma=sigma)
    parameters:
      net: {from: 1.1, to: 4, step: 0.05}
      R: 1
      sigma: 1
    figure:
      variable: speed_elasticity
      labels: {net: growth rate after the trade-off}

  figure_5_7_convex:
    title: The allocation with the highest mean speed, if β is uncertain
    analysis: invasion_speed
    options: &uncertain {maximize: *allocation, samples: 512}
    model: *tradeoff
    parameters:
      m: {from: 0.2, to: 1, step: 0.2}
      v: [0.01, 0.1, 0.5]
      beta: &gamma {distribution: "gamma(shape=m^2/v, scale=v/m)"}
      R: 4
      sigma: 1
      alpha: 1
    figure: &by_variance
      variable: optimal_p
      labels: {m: mean of β, v: variance of β}

  figure_5_7_concave:
    title: The allocation with the highest mean speed, if β is uncertain
    analysis: invasion_speed
    options: *uncertain
    model: *tradeoff
    parameters:
      m: [1, 2, 3, 5, 7, 10]
      v: [0.1, 1, 5]
      beta: *gamma
      R: 4
      sigma: 1
      alpha: 1
    figure: *by_variance
