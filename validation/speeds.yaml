- source: Wang 2000, section 1.3
  quantity: speed at λ = 2, Laplace kernel
  published: 1.898985
  study:
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: linear_constant(slope=2, threshold=0.5)
      kernel: laplace(alpha=1)
  variable: speed

- source: Wang 2000, figure 1.8
  quantity: speed at λ = 0.5, Laplace kernel
  published: null
  reference: 0.1780419
  study:
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: linear_constant(slope=0.5, threshold=0.5)
      kernel: laplace(alpha=1)
  variable: speed

- source: Wang 2000, figure 1.8
  quantity: speed at λ = 1.2, Laplace kernel
  published: null
  reference: 0.8916874
  study:
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: linear_constant(slope=1.2, threshold=0.5)
      kernel: laplace(alpha=1)
  variable: speed

- source: Wang 2000, figure 1.8
  quantity: speed at λ = 1, Gaussian kernel
  published: null
  reference: 0.4621709
  study:
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: linear_constant(slope=1, threshold=0.5)
      kernel: gaussian(sigma=1)
  variable: speed

- source: Wang 2000, figure 1.8
  quantity: speed at λ = 0.5, root-exponential kernel
  published: null
  reference: 0.598362
  study:
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: linear_constant(slope=0.5, threshold=0.5)
      kernel: root_exponential(alpha=1)
  variable: speed

- source: Wang 2000, figure 1.8
  quantity: speed at λ = 0.5, Cauchy kernel
  published: null
  reference: 0.273442
  study:
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: linear_constant(slope=0.5, threshold=0.5)
      kernel: cauchy(scale=1)
  variable: speed

- source: Wang 2000, figure 1.8
  quantity: speed at λ = 1.05, root-exponential kernel
  published: null
  reference: .inf
  study:
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: linear_constant(slope=1.05, threshold=0.5)
      kernel: root_exponential(alpha=1)
  variable: speed
  remark: The figure's finite speeds just above λ = 1 come from its cut-off domain.

- source: Wang 2000, eq. 1.2.58
  quantity: speed at B = 3.2952
  published: 0
  study:
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: sigmoid_beverton_holt(R=3.2952, delta=2)
      kernel: laplace(alpha=3)
  variable: speed
  remark: B is printed to five digits.
