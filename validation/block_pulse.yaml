- source: Gilbertson 2022, figure 3.1
  quantity: level 1 of five
  published: 0.06
  reference: 0.0609
  study:
    analysis: orbit
    options: {initial: 0.1, transient: 0, keep: 1}
    model:
      type: map
      growth: block_pulse((1 + rho^2) * n^2 / (1 + rho^2 * n^2), steps=5)
    parameters: {rho: 2}
  variable: orbit
  select: {iterate: 0}

- source: Gilbertson 2022, figure 3.1
  quantity: level 2 of five
  published: 0.33
  reference: 0.3305
  study:
    analysis: orbit
    options: {initial: 0.3, transient: 0, keep: 1}
    model:
      type: map
      growth: block_pulse((1 + rho^2) * n^2 / (1 + rho^2 * n^2), steps=5)
    parameters: {rho: 2}
  variable: orbit
  select: {iterate: 0}

- source: Gilbertson 2022, figure 3.1
  quantity: level 3 of five
  published: 0.62
  reference: 0.6209
  study:
    analysis: orbit
    options: {initial: 0.5, transient: 0, keep: 1}
    model:
      type: map
      growth: block_pulse((1 + rho^2) * n^2 / (1 + rho^2 * n^2), steps=5)
    parameters: {rho: 2}
  variable: orbit
  select: {iterate: 0}

- source: Gilbertson 2022, figure 3.1
  quantity: level 4 of five
  published: 0.82
  reference: 0.8246
  study:
    analysis: orbit
    options: {initial: 0.7, transient: 0, keep: 1}
    model:
      type: map
      growth: block_pulse((1 + rho^2) * n^2 / (1 + rho^2 * n^2), steps=5)
    parameters: {rho: 2}
  variable: orbit
  select: {iterate: 0}

- source: Gilbertson 2022, figure 3.1
  quantity: level 5 of five
  published: 0.95
  reference: 0.9533
  study:
    analysis: orbit
    options: {initial: 0.9, transient: 0, keep: 1}
    model:
      type: map
      growth: block_pulse((1 + rho^2) * n^2 / (1 + rho^2 * n^2), steps=5)
    parameters: {rho: 2}
  variable: orbit
  select: {iterate: 0}

- source: Gilbertson 2022, figure 3.5b
  quantity: peak of the low equilibrium of two steps
  published: null
  reference: 0.428097
  study:
    analysis: bifurcation
    options: {along: g2}
    model:
      type: integrodifference
      growth: where(n < 0.5, 0.6, g2)
      kernel: laplace(alpha=5)
      habitat: {length: 0.5}
    parameters: {g2: [1.0, 1.05]}
  variable: density
  select: {g2: 1.0, branch: 0}

- source: Gilbertson 2022, figure 3.5b
  quantity: peak of the unstable bridge of two steps
  published: null
  reference: 0.514419
  study:
    analysis: bifurcation
    options: {along: g2}
    model:
      type: integrodifference
      growth: where(n < 0.5, 0.6, g2)
      kernel: laplace(alpha=5)
      habitat: {length: 0.5}
    parameters: {g2: [1.0, 1.05]}
  variable: density
  select: {g2: 1.0, branch: 1}

- source: Gilbertson 2022, figure 3.5b
  quantity: peak of the stable bridge of two steps
  published: null
  reference: 0.687964
  study:
    analysis: bifurcation
    options: {along: g2}
    model:
      type: integrodifference
      growth: where(n < 0.5, 0.6, g2)
      kernel: laplace(alpha=5)
      habitat: {length: 0.5}
    parameters: {g2: [1.0, 1.05]}
  variable: density
  select: {g2: 1.0, branch: 2}

- source: Gilbertson 2022, figure 3.6a
  quantity: level at which the high equilibrium appears
  published: 1.4
  reference: 1.401551
  study:
    analysis: bifurcation
    options: {along: g2}
    model:
      type: integrodifference
      growth: where(n < 0.5, 0.5, g2)
      kernel: laplace(alpha=5)
      habitat: {length: 0.25}
    parameters: {g2: [1.2, 1.6]}
  variable: event_value
  select: {event: 0}
  remark: The reference is eq. 3.25.

- source: Gilbertson 2022, figure 3.13
  quantity: transcritical point of Beverton-Holt growth
  published: null
  reference: 1.208749
  study:
    analysis: bifurcation
    options: {along: R0}
    model:
      type: integrodifference
      growth: beverton_holt(R=R0)
      kernel: laplace(alpha=5)
      habitat: {length: 1}
    parameters: {R0: [1.1, 1.3]}
  variable: event_value
  select: {event_type: transcritical}

- source: Gilbertson 2022, figure 3.13
  quantity: critical length of Beverton-Holt growth, R = 2
  published: null
  reference: 0.3141592654
  study:
    analysis: critical_patch_size
    model:
      type: integrodifference
      growth: beverton_holt(R=2)
      kernel: laplace(alpha=5)
  variable: critical_length
  remark: The reference is π/10.

- source: Gilbertson 2022, figure 3.14
  quantity: fold of the full model with an Allee effect
  published: null
  reference: 1.951209
  study:
    analysis: bifurcation
    options: {along: rho}
    model:
      type: integrodifference
      growth: (1 + rho^2) * n^2 / (1 + rho^2 * n^2)
      kernel: laplace(alpha=5)
      habitat: {length: 1}
    parameters: {rho: [1.9, 2.0]}
  variable: event_value
  select: {event_type: fold}

- source: Gilbertson 2022, figure 3.15d
  quantity: critical length of the full model, Gaussian kernel
  published: null
  reference: 0.636245
  study:
    analysis: critical_patch_size
    model:
      type: integrodifference
      growth: (1 + rho^2) * n^2 / (1 + rho^2 * n^2)
      kernel: gaussian(sigma=log(2)/5/0.6744897501960817)
    parameters: {rho: 2.2}
  variable: critical_length

- source: Gilbertson 2022, figure 3.15d
  quantity: critical length of the full model, Laplace kernel
  published: null
  reference: 0.766261
  study:
    analysis: critical_patch_size
    model:
      type: integrodifference
      growth: (1 + rho^2) * n^2 / (1 + rho^2 * n^2)
      kernel: laplace(alpha=5)
    parameters: {rho: 2.2}
  variable: critical_length

- source: Gilbertson 2022, figure 3.15d
  quantity: critical length of the full model, Cauchy kernel
  published: null
  reference: 1.052176
  study:
    analysis: critical_patch_size
    model:
      type: integrodifference
      growth: (1 + rho^2) * n^2 / (1 + rho^2 * n^2)
      kernel: cauchy(scale=log(2)/5)
    parameters: {rho: 2.2}
  variable: critical_length

- source: Gilbertson 2022, figure 3.16
  quantity: peak of the unstable equilibrium of the full model
  published: null
  reference: 0.337734
  study:
    analysis: bifurcation
    options: {along: rho}
    model:
      type: integrodifference
      growth: (1 + rho^2) * n^2 / (1 + rho^2 * n^2)
      kernel: laplace(alpha=5)
      habitat: {length: 2}
    parameters: {rho: [2.2, 2.25]}
  variable: density
  select: {rho: 2.2, branch: 1}

- source: Gilbertson 2022, figure 3.16
  quantity: peak of the stable equilibrium of the full model
  published: null
  reference: 0.974088
  study:
    analysis: bifurcation
    options: {along: rho}
    model:
      type: integrodifference
      growth: (1 + rho^2) * n^2 / (1 + rho^2 * n^2)
      kernel: laplace(alpha=5)
      habitat: {length: 2}
    parameters: {rho: [2.2, 2.25]}
  variable: density
  select: {rho: 2.2, branch: 2}

- source: Gilbertson 2022, section 4.2
  quantity: critical velocity without an Allee effect
  published: null
  reference: 0.212343
  study:
    analysis: critical_velocity
    model:
      type: integrodifference
      growth: beverton_holt(R=2)
      kernel: gaussian(sigma=0.2)
      habitat: {length: 1}
  variable: critical_velocity
  remark: The dissertation gives no case of its own.
