# Mei-Hui Wang, Speeds of invasion for models with Allee effects, PhD dissertation, University of
# Tennessee, 2000, chapter 2. The slope b at low density sets the strength of the Allee effect.
name: wang_reaction_diffusion
title: Reaction-diffusion fronts with strong and weak Allee effects

studies:
  figure_2_4:
    title: The least speed, pushed up to b = 1/3 and pulled from there on
    analysis: invasion_speed
    model: &piecewise_linear
      type: reaction_diffusion
      growth: where(n <= a, b*n, 1 - n)
      diffusion: 1
    parameters:
      a: 0.5
      b: {from: -2, to: 1, points: 91}

  figure_2_5:
    title: Waves under a strong, a weak and a very weak Allee effect
    analysis: invasion_speed
    model: *piecewise_linear
    parameters:
      a: 0.5
      b: [-0.5, 0.25, 0.5]

  # The text of the dissertation gives no values for the curves of its figure 2.7.
  figure_2_7a:
    title: The least speed against the threshold
    analysis: invasion_speed
    model: *piecewise_linear
    parameters:
      a: {from: 0.1, to: 0.9, points: 41}
      b: [-1, -0.5, 0, 0.5]

  figure_2_7b:
    title: The least speed against the slope at low density
    analysis: invasion_speed
    model: *piecewise_linear
    parameters:
      a: [0.25, 0.5, 0.75]
      b: {from: -2, to: 1, points: 61}
