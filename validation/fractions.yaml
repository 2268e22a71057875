- source: Marculis 2019, figure 3.2
  quantity: long-run share of the fraction that leads among juveniles
  published: null
  reference: 0.38486
  study: &stages
    analysis: neutral_fractions
    options:
      duration: 10
      initial:
        - J: min(0.59, 1.67124*exp(-9.92158*x))
        - A: min(1.1013, exp(-9.92158*x))
    model:
      type: integrodifference
      kernel: gaussian(sigma=0.1)
      species:
        J: {growth: 0.7*(1 - 0.8)*J + 2.5*exp(-J - A)*A}
        A: {growth: 0.7*0.8*J + 0.7*A}
  variable: predicted_share
  select: {side: right, fraction: 0}
  remark: The caption prints the adults of this fraction, 0.4238, which is this share of 1.1013.

- source: Marculis 2019, figure 3.2
  quantity: long-run share of the fraction that leads among adults
  published: null
  reference: 0.61514
  study: *stages
  variable: predicted_share
  select: {side: right, fraction: 1}
  remark: The caption prints the juveniles of this fraction, 0.3629, which is this share of 0.5900.

- source: Marculis 2019, figure 4.1(b)
  quantity: share of fraction 1 at the right front, with one mutation class
  published: 0.1377
  study: &one_class
    analysis: neutral_fractions
    options:
      initial: where(-5 < x <= 0, 1, 0)
      duration: 120
      mutation:
        - [0.85, 0.01, 0.04, 0.02, 0.03]
        - [0.03, 0.92, 0.02, 0.01, 0.05]
        - [0.07, 0.05, 0.86, 0.02, 0.03]
        - [0.01, 0.01, 0.06, 0.93, 0.03]
        - [0.04, 0.01, 0.02, 0.02, 0.86]
    model: {type: integrodifference, growth: beverton_holt(R=2), kernel: gaussian(sigma=0.1)}
  variable: front_share
  select: {time: -1, side: right, fraction: 0}

- source: Marculis 2019, figure 4.1(b)
  quantity: share of fraction 2 at the right front, with one mutation class
  published: 0.2229
  study: *one_class
  variable: front_share
  select: {time: -1, side: right, fraction: 1}

- source: Marculis 2019, figure 4.1(b)
  quantity: share of fraction 3 at the right front, with one mutation class
  published: 0.2179
  study: *one_class
  variable: front_share
  select: {time: -1, side: right, fraction: 2}

- source: Marculis 2019, figure 4.1(b)
  quantity: share of fraction 4 at the right front, with one mutation class
  published: 0.2932
  study: *one_class
  variable: front_share
  select: {time: -1, side: right, fraction: 3}

- source: Marculis 2019, figure 4.1(b)
  quantity: share of fraction 5 at the right front, with one mutation class
  published: 0.1283
  study: *one_class
  variable: front_share
  select: {time: -1, side: right, fraction: 4}

- source: Marculis 2019, figure 4.1(c)
  quantity: long-run share of fraction 1 at the right front, with two mutation classes
  published: 0.25
  study: &two_classes
    analysis: neutral_fractions
    options:
      initial: where(-5 < x <= 0, 1, 0)
      duration: 30
      mutation:
        - [0.97, 0.01, 0, 0, 0]
        - [0.03, 0.99, 0, 0, 0]
        - [0, 0, 0.92, 0.02, 0.03]
        - [0, 0, 0.06, 0.96, 0.03]
        - [0, 0, 0.02, 0.02, 0.94]
    model: {type: integrodifference, growth: beverton_holt(R=2), kernel: gaussian(sigma=0.1)}
  variable: predicted_share
  select: {side: right, fraction: 0}

- source: Marculis 2019, figure 4.1(c)
  quantity: long-run share of fraction 2 at the right front, with two mutation classes
  published: 0.75
  study: *two_classes
  variable: predicted_share
  select: {side: right, fraction: 1}

- source: Marculis 2019, figure 4.1(c)
  quantity: long-run share of fraction 3 at the left front, with two mutation classes
  published: 0.225
  study: *two_classes
  variable: predicted_share
  select: {side: left, fraction: 2}

- source: Marculis 2019, figure 4.1(c)
  quantity: long-run share of fraction 4 at the left front, with two mutation classes
  published: 0.525
  study: *two_classes
  variable: predicted_share
  select: {side: left, fraction: 3}

- source: Marculis 2019, figure 4.1(c)
  quantity: long-run share of fraction 5 at the left front, with two mutation classes
  published: 0.25
  study: *two_classes
  variable: predicted_share
  select: {side: left, fraction: 4}
