# The pioneer-climax map of Gilbertson (2022, chapter 2), named by the thesis's figures. The model
# is written once, under an &anchor, and used again by *name.
name: gilbertson_pioneer_climax
title: Dynamics of a discrete-time pioneer-climax model

studies:
  regimes:
    title: The nine regimes (tables 2.2 and 2.3)
    analysis: equilibria
    model: &model
      type: map
      species:
        pioneer:
          growth: 1.2*pioneer / (1 + 0.3*(pioneer + v2*climax))
        climax:
          growth: 0.8*(1 + 0.6*(v1*pioneer + climax))*climax / (1 + 0.2*(v1*pioneer + climax)^2)
    parameters:
      v1: {from: 0.1, to: 10, points: 60, scale: log}
      v2: {from: 0.1, to: 20, points: 60, scale: log}

  fig_2_02:
    title: Isoclines in the regimes without an interior equilibrium
    analysis: phase_portrait
    model: *model
    cases:
      - {v1: 0.35, v2: 2.05, label: "v₁ = 0.35, v₂ = 2.05"}
      - {v1: 1.2, v2: 0.5, label: "v₁ = 1.2, v₂ = 0.5"}
      - {v1: 4.5, v2: 0.275, label: "v₁ = 4.5, v₂ = 0.275"}

  fig_2_03:
    title: Isoclines in the regimes with interior equilibria
    analysis: phase_portrait
    model: *model
    cases:
      - {v1: 1.2, v2: 1.75, label: "v₁ = 1.2, v₂ = 1.75"}
      - {v1: 0.5, v2: 0.8, label: "v₁ = 0.5, v₂ = 0.8"}
      - {v1: 4.2, v2: 0.6, label: "v₁ = 4.2, v₂ = 0.6"}
      - {v1: 2, v2: 0.3, label: "v₁ = 2, v₂ = 0.3"}
      - {v1: 4, v2: 2, label: "v₁ = 4, v₂ = 2"}
      - {v1: 0.5, v2: 0.23, label: "v₁ = 0.5, v₂ = 0.23"}

  fig_2_04a:
    title: The circle is born, and lost to a heteroclinic cycle
    analysis: bifurcation
    options: {along: v2}
    model: *model
    parameters:
      v1: {from: 0.9, to: 2.7, points: 13}
      v2: {from: 1.25, to: 5, points: 76}
  fig_2_04b:
    title: The circle is born, and lost to a homoclinic loop
    analysis: bifurcation
    options: {along: v2}
    model: *model
    parameters:
      v1: {from: 2.85, to: 4.05, points: 9}
      v2: {from: 1.25, to: 11, points: 66}

  fig_2_05:
    title: Growth of the invariant circle, first case
    analysis: orbit
    options: {transient: 35000, keep: 15000}
    model: *model
    parameters:
      v1: 1.5
      v2: [1.986, 2, 2.03, 2.06, 2.09, 2.12, 2.15, 2.18, 2.21, 2.23]
  fig_2_06:
    title: Growth of the invariant circle, second case
    analysis: orbit
    options: {transient: 200000, keep: 15000}
    model: *model
    parameters:
      v1: 2.85
      v2: [2.9, 3.15, 3.4, 3.65, 3.9, 4.15, 4.4, 4.65, 4.9, 5.2]

  fig_2_07:
    title: Bifurcation diagram, first case
    analysis: bifurcation
    options: {along: v2}
    model: *model
    parameters:
      v1: 1.5
      v2: {from: 1.9, to: 2.4, points: 201}
  fig_2_08:
    title: Bifurcation diagram, second case
    analysis: bifurcation
    options: {along: v2}
    model: *model
    parameters:
      v1: 2.85
      v2: {from: 2.5, to: 5.5, points: 201}

  fig_2_09:
    title: After, at and before the heteroclinic bifurcation
    analysis: phase_portrait
    options:
      initial: {pioneer: 0.25, climax: 0.2}
      duration: 3000
      upper: {pioneer: 0.75, climax: 0.7}
    model: *model
    parameters:
      v1: 1.5
      v2: [1.95, 1.98589489, 2.03]
  fig_2_10:
    title: After, at and before the homoclinic bifurcation
    analysis: phase_portrait
    options:
      initial: {pioneer: 0.14, climax: 0.18}
      duration: 3000
      upper: {pioneer: 0.75, climax: 0.7}
    model: *model
    parameters:
      v1: 2.85
      v2: [2.7, 2.8788003, 3.1]
  fig_2_11:
    title: The lower part of the homoclinic loop
    analysis: phase_portrait
    options:
      initial: {pioneer: 0.14, climax: 0.18}
      duration: 300
      upper: {pioneer: 0.7, climax: 0.012}
    model: *model
    parameters:
      v1: 2.85
      v2: 2.878800266186866
