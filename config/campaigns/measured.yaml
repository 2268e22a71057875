# The tables in data/ are synthetic. Put your own measurements in their place.
name: measured
title: Spread from measured dispersal

studies:
  moves:
    title: The sample against the best fit to it
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: beverton_holt(R=R)
      kernel:
        sample: {file: data/synthetic_moves.csv, column: move}
        best fit: {file: data/synthetic_moves.csv, column: move, fit: best}
        true kernel: laplace(alpha=0.5)
    parameters:
      R: {from: 1.5, to: 10, points: 18}

  seeds:
    title: Seeds counted in rings, with a bootstrap interval
    analysis: invasion_speed
    options: {samples: 64}
    model:
      type: integrodifference
      growth: beverton_holt(R=R)
      kernel:
        file: data/synthetic_seeds.csv
        bins: [from, to]
        count: seeds
        plane: true
        fit: best
        bootstrap: true
    parameters:
      R: {from: 1.5, to: 10, points: 18}
