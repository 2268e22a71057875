name: bani_yaghoub
title: Birth functions and maturation delay, after Bani-Yaghoub, Yao, Fujiwara and Amundsen (2015)

studies:
  figure_2:
    title: "Figure 2: stationary pulse and front"
    analysis: stationary_waves
    # The front stands at d = 0.00849992, which the paper rounds.
    options: {tolerance: 1.0e-4}
    model:
      type: delay
      birth: allee_ricker(p=0.1, a=0.4)
      survival: 0.1
      mortality: d
      delay: 1
      diffusion: 3
    parameters:
      d: [0.0075, 0.0085]

  figure_3ab:
    title: "Figure 3a, b: past the stationary pulse, to survival or extinction"
    analysis: simulate
    options:
      initial: 1.22 - y0 + 0.2*exp(-0.001*(x - 222)^2)
      duration: 4000
    model: &weak_allee
      type: delay
      birth: allee_ricker(p=0.1, a=0.4)
      survival: 0.1
      mortality: d
      delay: 1
      diffusion: 3
      immature_diffusion: 1
    parameters:
      d: 0.0075
      y0: [0.04, 0.05]

  figure_3cd:
    title: "Figure 3c, d: towards the stationary front"
    analysis: simulate
    options:
      initial: 1.63 - 0.1 + 0.2/(1 + exp(-0.043*(x - 210)))
      duration: 6000
    model: *weak_allee
    parameters:
      d: 0.0085

  figure_4a:
    title: "Figure 4a: a longer delay brings cycles"
    analysis: simulate
    options: {initial: 2, duration: 600}
    model: &blowflies
      type: delay
      birth: nicholson(p=5, a=1)
      survival: 0.2
      mortality: 0.05
      delay: tau
    parameters:
      tau: [1, 10, 20, 50]

  figure_4bf:
    title: "Figure 4b to f: with diffusion, for young that stay put and young that move"
    analysis: simulate
    options: {initial: 1 + cos(x/10), duration: 400, frames: 200}
    model:
      type: delay
      birth: nicholson(p=5, a=1)
      survival: 0.2
      mortality: 0.05
      delay: tau
      diffusion: 0.5
      immature_diffusion: alpha/tau
    parameters:
      alpha: [0, 1]
      tau: [1, 20, 50]

  figure_5a:
    title: "Figure 5a: too few births, whatever the start"
    analysis: simulate
    options: {initial: start, duration: 100}
    model:
      type: delay
      birth: theta_logistic(p=2, k=5)
      survival: 0.1
      mortality: 0.33
      delay: 10
    parameters:
      start: [1, 2.5, 4]

  figure_5a_inset:
    title: "Figure 5a, inset: the same with diffusion"
    analysis: simulate
    options: {initial: 1 + cos(x/10), duration: 50}
    model:
      type: delay
      birth: theta_logistic(p=2, k=5)
      survival: 0.1
      mortality: 0.33
      delay: 10
      diffusion: 0.5
      immature_diffusion: 0.1

  figure_5bd:
    title: "Figure 5b to d: a longer delay shrinks the region of survival"
    analysis: simulate
    options:
      # The paper's caption has earlier = 1. Its text gives only the density at t = 0.
      initial: where(t < 0, earlier, 1) * (0.144421 + 0.1*cos(x/10))
      duration: 600
      frames: 200
    model:
      type: delay
      birth: allee_ricker(p=4, a=1)
      survival: 0.1
      mortality: 0.05
      delay: tau
      diffusion: 0.5
      immature_diffusion: 1/tau
    parameters:
      earlier: [1, 0]
      tau: [1, 10, 50]

  cycles:
    title: The blowflies' cycles against the delay
    analysis: orbit
    model: *blowflies
    parameters:
      tau: {from: 0, to: 120, points: 121}

  switches:
    title: Young that die at a steady rate give cycles only at middling delays
    analysis: bifurcation
    options: {along: tau}
    model:
      type: delay
      birth: nicholson(p=5, a=1)
      survival: exp(-0.02*tau)
      mortality: 0.05
      delay: tau
    parameters:
      tau: {from: 0, to: 250, points: 51}

  outcomes:
    title: Outcomes under an Allee effect, when the young die at a steady rate
    analysis: simulate
    options: {initial: 2, duration: 1500, frames: 20}
    model:
      type: delay
      birth: allee_ricker(p=p, a=1)
      survival: exp(-0.02*tau)
      mortality: 0.05
      delay: tau
    parameters:
      tau: {from: 0, to: 200, points: 41}
      p: {from: 0.1, to: 3, points: 30}
