- source: Gilbertson 2022, figure 2.7
  quantity: Neimark-Sacker bifurcation of the pioneer-climax map in v2, at v1 = 1.5
  published: null
  reference: 2.222524094973
  study: &first_case
    analysis: bifurcation
    options: {along: v2}
    model: &pioneer_climax
      type: map
      species:
        pioneer:
          growth: 1.2*pioneer / (1 + 0.3*(pioneer + v2*climax))
        climax:
          growth: 0.8*(1 + 0.6*(v1*pioneer + climax))*climax / (1 + 0.2*(v1*pioneer + climax)^2)
    parameters: {v1: 1.5, v2: {from: 1.9, to: 2.4, points: 3}}
  variable: event_value
  select: {event_type: neimark_sacker}
  remark: The reference solves det J = 1 at the exact equilibrium.

- source: Gilbertson 2022, figures 2.5 and 2.9
  quantity: v2 at which the invariant circle is lost to a heteroclinic cycle, at v1 = 1.5
  published: null
  reference: 1.98589489
  study: *first_case
  variable: event_value
  select: {event_type: attractor_lost}
  remark: >-
    The thesis draws circles down to just above 1.985. The reference is from shooting along the
    unstable manifold of the pioneer's own equilibrium.

- source: Gilbertson 2022, figure 2.8
  quantity: Neimark-Sacker bifurcation in v2, at v1 = 2.85
  published: null
  reference: 5.116615258388
  study: &second_case
    analysis: bifurcation
    options: {along: v2}
    model: *pioneer_climax
    parameters: {v1: 2.85, v2: {from: 2.5, to: 5.5, points: 3}}
  variable: event_value
  select: {event_type: neimark_sacker}
  remark: The reference solves det J = 1 at the exact equilibrium.

- source: Gilbertson 2022, figure 2.11
  quantity: v2 at which the invariant circle is lost to a homoclinic loop, at v1 = 2.85
  published: 2.8788003
  study: *second_case
  variable: event_value
  select: {event_type: attractor_lost}
  remark: The caption has more digits, 2.878800266186866.

- source: Gilbertson 2022, table 2.3
  quantity: number of stable equilibria in the regime of figure 2.2a
  published: 2
  study: {analysis: equilibria, model: *pioneer_climax, parameters: {v1: 0.35, v2: 2.05}}
  variable: stable_count

- source: Gilbertson 2022, table 2.3
  quantity: number of stable equilibria in the regime of figure 2.2b
  published: 1
  study: {analysis: equilibria, model: *pioneer_climax, parameters: {v1: 1.2, v2: 0.5}}
  variable: stable_count

- source: Gilbertson 2022, table 2.3
  quantity: number of stable equilibria in the regime of figure 2.2c
  published: 1
  study: {analysis: equilibria, model: *pioneer_climax, parameters: {v1: 4.5, v2: 0.275}}
  variable: stable_count

- source: Gilbertson 2022, table 2.3
  quantity: number of stable equilibria in the regime of figure 2.3b
  published: 2
  study: {analysis: equilibria, model: *pioneer_climax, parameters: {v1: 0.5, v2: 0.8}}
  variable: stable_count

- source: Gilbertson 2022, table 2.3
  quantity: number of stable equilibria in the regime of figure 2.3c
  published: 2
  study: {analysis: equilibria, model: *pioneer_climax, parameters: {v1: 4.2, v2: 0.6}}
  variable: stable_count

- source: Gilbertson 2022, table 2.3
  quantity: number of stable equilibria in the regime of figure 2.3d
  published: 1
  study: {analysis: equilibria, model: *pioneer_climax, parameters: {v1: 2, v2: 0.3}}
  variable: stable_count

- source: Gilbertson 2022, table 2.3
  quantity: number of stable equilibria in the regime of figure 2.3f
  published: 2
  study: {analysis: equilibria, model: *pioneer_climax, parameters: {v1: 0.5, v2: 0.23}}
  variable: stable_count
