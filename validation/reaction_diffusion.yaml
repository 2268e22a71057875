- source: Wang 2000, figure 2.5
  quantity: speed under a strong Allee effect, b = -0.5
  published: 0.2887
  reference: 0.28867513459
  study:
    analysis: invasion_speed
    model: &piecewise_linear
      type: reaction_diffusion
      growth: where(n <= a, b*n, 1 - n)
      diffusion: 1
    parameters: {a: 0.5, b: -0.5}
  variable: speed
  remark: The reference is the exact speed of table 2.2.

- source: Wang 2000, figure 2.5
  quantity: speed of the pushed front under a weak Allee effect, b = 0.25
  published: 1.0206
  reference: 1.02062072616
  study:
    analysis: invasion_speed
    model: *piecewise_linear
    parameters: {a: 0.5, b: 0.25}
  variable: speed

- source: Wang 2000, figure 2.5
  quantity: speed of the pulled front under a weak Allee effect, b = 0.5
  published: 1.4142
  reference: 1.41421356237
  study:
    analysis: invasion_speed
    model: *piecewise_linear
    parameters: {a: 0.5, b: 0.5}
  variable: speed

- source: Wang 2000, table 2.2
  quantity: speed of a retreat, a = 0.8, b = -1
  published: null
  reference: -1.5
  study:
    analysis: invasion_speed
    model: *piecewise_linear
    parameters: {a: 0.8, b: -1}
  variable: speed
  remark: The table gives a formula, and the reference is its value.
