- source: Marculis 2019, figure 5.5
  quantity: allocation to dispersal with the highest speed, R = 3
  published: 0.3818
  reference: 0.381816427
  study: &best
    analysis: invasion_speed
    options:
      maximize: {over: p, between: [0, 1]}
      sensitivity: [R, sigma, alpha, beta]
    model: &tradeoff
      type: integrodifference
      growth: beverton_holt(R=(1 - p)^alpha * R)
      kernel: gaussian(sigma=sigma * p^(beta/2))
    parameters: {R: [3, 5.43656365691809, 16], sigma: 1, alpha: 1, beta: 1}
  variable: optimal_p
  select: {R: 3.0}
  remark: The reference is the root of eq. 5.11.

- source: Marculis 2019, figure 5.5
  quantity: allocation to dispersal with the highest speed, R = 2e
  published: 0.5
  reference: 0.5
  study: *best
  variable: optimal_p
  select: {R: 5.43656365691809}

- source: Marculis 2019, figure 5.5
  quantity: allocation to dispersal with the highest speed, R = 16
  published: 0.6374
  reference: 0.637426422
  study: *best
  variable: optimal_p
  select: {R: 16.0}

- source: Marculis 2019, eq. 5.8
  quantity: elasticity of the speed to alpha at the optimum, R = 3
  published: null
  reference: -0.389359417
  study: *best
  variable: speed_elasticity
  select: {R: 3.0, parameter: alpha}

- source: Marculis 2019, eq. 5.9
  quantity: elasticity of the speed to beta at the optimum, R = 3
  published: null
  reference: -0.481407672
  study: *best
  variable: speed_elasticity
  select: {R: 3.0, parameter: beta}

- source: Marculis 2019, eq. 5.12
  quantity: elasticity of the speed to R at the optimum, R = 3
  published: null
  reference: 0.809529828
  study: *best
  variable: speed_elasticity
  select: {R: 3.0, parameter: R}

- source: Marculis 2019, eq. 5.13
  quantity: elasticity of the speed to sigma at the optimum, R = 3
  published: 1
  reference: 1
  study: *best
  variable: speed_elasticity
  select: {R: 3.0, parameter: sigma}

- source: Marculis 2019, eq. 5.16
  quantity: mean speed at p = 0.5 if beta has a gamma distribution
  published: null
  reference: 0.855301754
  study:
    analysis: invasion_speed
    options: {samples: 1024, seed: 1}
    model: *tradeoff
    parameters:
      beta: {distribution: "gamma(shape=2, scale=0.5)"}
      R: 4
      sigma: 1
      alpha: 1
      p: 0.5
  variable: speed_mean

- source: Marculis 2019, eq. 5.17
  quantity: allocation with the highest mean speed, for the same beta
  published: null
  reference: 0.411845439
  study:
    analysis: invasion_speed
    options:
      maximize: {over: p, between: [0, 1]}
      samples: 1024
    model: *tradeoff
    parameters:
      beta: {distribution: "gamma(shape=2, scale=0.5)"}
      R: 4
      sigma: 1
      alpha: 1
  variable: optimal_p

- source: Marculis 2019, eq. 5.20
  quantity: mean speed at p = 0.5 if alpha has a scaled beta distribution
  published: null
  reference: 0.897074303
  study:
    analysis: invasion_speed
    options: {samples: 1024, seed: 1}
    model: *tradeoff
    parameters:
      alpha: {distribution: "beta(a=2, b=3, high=-log(R)/log(1 - p))"}
      R: 4
      sigma: 1
      beta: 1
      p: 0.5
  variable: speed_mean

- source: Marculis 2019, eq. 5.26
  quantity: mean speed at p = 0.5 if log R has a shifted gamma distribution
  published: null
  reference: 1.05093585
  study:
    analysis: invasion_speed
    options: {samples: 1024, seed: 1}
    model:
      type: integrodifference
      growth: beverton_holt(R=(1 - p) * exp(log_R))
      kernel: gaussian(sigma=sqrt(p))
    parameters:
      log_R: {distribution: "gamma(shape=3, scale=0.4, shift=-log(1 - p))"}
      p: 0.5
  variable: speed_mean
