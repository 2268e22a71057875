- source: Wang 2000, eq. 3.3.22
  quantity: speed of a competitor, Laplace kernels
  published: 0.16315
  study:
    analysis: invasion_speed
    options: {invader: u}
    model:
      type: integrodifference
      species:
        u: &invader {growth: l1*u/(1 + (l1 - 1)*(u + b12*v)), kernel: laplace(alpha=7)}
        v: {growth: &resident l2*v/(1 + (l2 - 1)*(v + b21*u)), kernel: laplace(alpha=5)}
    parameters: {l1: 1.5, l2: 1.5, b12: 0.25, b21: 1.25}
  variable: speed

- source: Wang 2000, eq. 3.3.30
  quantity: speed of a competitor, one-sided resident
  published: 0.2155
  study:
    analysis: invasion_speed
    options: {invader: u}
    model:
      type: integrodifference
      species:
        u: *invader
        v: {growth: *resident, kernel: one_sided_exponential(alpha=5)}
    parameters: {l1: 2, l2: 2, b12: 0.25, b21: 1.25}
  variable: speed

- source: Wang 2000, example 3.3.3
  quantity: linear speed into a resident that stays put
  published: 0.10771
  study: &pushed
    analysis: invasion_speed
    options: {invader: u}
    model:
      type: integrodifference
      species:
        u: *invader
        v: {growth: v/(v + 6*u), kernel: none}
    parameters: {l1: 2, b12: 0.75}
  variable: linear_speed

- source: Wang 2000, example 3.3.3
  quantity: speed of the front that this resident pushes
  published: 0.2671
  reference: 0.1267
  study: *pushed
  variable: speed
  remark: The printed value seems to have its digits out of order.

- source: Marculis 2019, eq. 3.126
  quantity: speed of juveniles and adults
  published: null
  reference: 0.0992159
  study: &stages
    analysis: invasion_speed
    model:
      type: integrodifference
      kernel: gaussian(sigma=0.1)
      species:
        J: {growth: 0.7*0.2*J + 2.5*exp(-J - A)*A}
        A: {growth: 0.7*0.8*J + 0.7*A}
  variable: speed

- source: Marculis 2019, figure 3.2
  quantity: adults behind the front
  published: 1.1013
  study: *stages
  variable: wake_density
  select: {species: A}
  remark: The formula of eq. 3.121 gives juveniles and adults together, not the adults.
