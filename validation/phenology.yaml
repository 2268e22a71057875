- source: Pervenecki 2019, figure 2.2
  quantity: β at the fold
  published: 0.455
  reference: 0.469251
  study:
    analysis: bifurcation
    options: {along: p}
    model:
      type: phenology
      emergence: uniform(start=0, end=3.2 - 2.25*P/(0.4 + P))
      offspring: 9
      mortality: 6
      competition: p
    parameters: {p: {from: 0.2, to: 0.6, points: 6}}
  variable: event_value
  select: {event_type: fold}

- source: Pervenecki 2019, figure 2.3
  quantity: β at the fold
  published: 0.28
  reference: 0.151925
  study:
    analysis: bifurcation
    options: {along: p}
    model:
      type: phenology
      emergence: uniform(start=0, end=3.2 - 3.1*P/(5 + P))
      offspring: 3.4
      mortality: 1.5
      competition: p
    parameters: {p: {from: 0.05, to: 0.3, points: 6}}
  variable: event_value
  select: {event_type: fold}
  remark: The printed parameters do not give the printed figure.

- source: Pervenecki 2019, figure 2.5
  quantity: ν at which an Allee threshold appears
  published: 5.5
  reference: 4.965114
  study:
    analysis: bifurcation
    options: {along: p}
    model:
      type: phenology
      emergence: uniform(start=0, end=3.2 - 3.1*P/(0.6 + P))
      offspring: 16
      mortality: p
      competition: 1
    parameters: {p: {from: 1, to: 10, points: 6}}
  variable: event_value
  select: {event_type: transcritical}

- source: Pervenecki 2019, figure 2.14
  quantity: ν at the fold
  published: 1.31
  reference: 1.307643
  study:
    analysis: bifurcation
    options: {along: p}
    model:
      type: phenology
      emergence: gamma(shape=4 - 2*P/(3 + P), scale=0.5)
      offspring: 5
      mortality: p
      competition: 0.2
    parameters: {p: {from: 0, to: 2, points: 6}}
  variable: event_value
  select: {event_type: fold}

- source: Pervenecki 2019, figure 2.16
  quantity: ν at the flip
  published: 5
  reference: 4.98795
  study:
    analysis: bifurcation
    options: {along: p}
    model:
      type: phenology
      emergence: gamma(shape=1.1 + 125*P/(1 + P), scale=0.1)
      offspring: 6
      mortality: p
      competition: 5
    parameters: {p: {from: 3, to: 10, points: 6}}
  variable: event_value
  select: {event_type: flip}

- source: Pervenecki 2019, figure 2.16
  quantity: ν at the fold
  published: 7.1
  reference: 7.12034
  study:
    analysis: bifurcation
    options: {along: p}
    model:
      type: phenology
      emergence: gamma(shape=1.1 + 125*P/(1 + P), scale=0.1)
      offspring: 6
      mortality: p
      competition: 5
    parameters: {p: {from: 3, to: 10, points: 6}}
  variable: event_value
  select: {event_type: fold}

- source: Pervenecki 2019, figure 2.19
  quantity: ν at which an Allee threshold appears
  published: 7.8
  reference: 7.32617
  study:
    analysis: bifurcation
    options: {along: p}
    model:
      type: phenology
      emergence: generalized_beta(a=2, b=0.5, c=1 - 0.9*P/(1 + P), p=0.5, q=0.5)
      offspring: 22
      mortality: p
      competition: 3
    parameters: {p: {from: 5, to: 15, points: 6}}
  variable: event_value
  select: {event_type: transcritical}

- source: Pervenecki 2019, figure 3.1
  quantity: speed of the front
  published: null
  reference: 0.0885
  study:
    analysis: invasion_speed
    options: {initial: "where(abs(x) <= 3, 8*cos(pi*x/6), 0)", level: 1}
    model:
      type: phenology
      emergence: uniform(start=0, end=3.2 - 2.25*P/(0.4 + P))
      offspring: 9
      mortality: 6
      competition: 0.3
      diffusion: 1
  variable: speed
