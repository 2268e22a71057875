- source: Bani-Yaghoub and others 2015, figure 4
  quantity: delay at which the blowflies' equilibrium loses stability
  published: null
  reference: 24.26732
  study:
    analysis: bifurcation
    options: {along: tau}
    model: {type: delay, birth: "nicholson(p=5, a=1)", survival: 0.2, mortality: 0.05, delay: tau}
    parameters: {tau: [10, 50]}
  variable: event_value
  select: {event_type: hopf}
  remark: The reference is arccos(d/(εb')) / √((εb')² − d²).

- source: Bani-Yaghoub and others 2015, figure 4
  quantity: speed of the blowflies at a delay of 10
  published: null
  reference: 0.410092
  study:
    analysis: invasion_speed
    model:
      type: delay
      birth: nicholson(p=5, a=1)
      survival: 0.2
      mortality: 0.05
      delay: 10
      diffusion: 0.5
      immature_diffusion: 0.1
  variable: speed

- source: Bani-Yaghoub and others 2015, figure 5
  quantity: Allee threshold
  published: 0.14
  reference: 0.144421
  study: &allee
    analysis: bifurcation
    options: {along: tau}
    model: {type: delay, birth: "allee_ricker(p=4, a=1)", survival: 0.1, mortality: 0.05, delay: tau}
    parameters: {tau: [10, 100]}
  variable: density
  select: {tau: 10, branch: 1}

- source: Bani-Yaghoub and others 2015, figure 5
  quantity: upper equilibrium
  published: 3.2617
  reference: 3.261686
  study: *allee
  variable: density
  select: {tau: 10, branch: 2}

- source: Bani-Yaghoub and others 2015, figure 5
  quantity: delay at which the upper equilibrium loses stability
  published: null
  reference: 64.62453
  study: *allee
  variable: event_value
  select: {event_type: hopf}

- source: Bani-Yaghoub and others 2015, figure 2b
  quantity: height of the stationary pulse
  published: null
  reference: 2.058809
  study: &pulse
    analysis: stationary_waves
    model:
      type: delay
      birth: allee_ricker(p=0.1, a=0.4)
      survival: 0.1
      mortality: 0.0075
      delay: 1
      diffusion: 3
  variable: pulse_height

- source: Bani-Yaghoub and others 2015, figure 2d
  quantity: mortality at which a front stands still
  published: 0.0085
  reference: 0.00849992
  study: *pulse
  variable: front_mortality
  remark: The reference is εp/d = 2.941204 a, from the root in theorem 6.

- source: Bani-Yaghoub and others 2015, figure 3a
  quantity: equilibrium that the population ends at
  published: 4.45
  reference: 4.453343
  study: *pulse
  variable: equilibrium_density
  select: {equilibrium: 2}
  remark: The reference is from Lambert's W.
