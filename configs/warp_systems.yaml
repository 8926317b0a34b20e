# An unnormalised baseline, and every method that gives a speaker one warp.
systems:
  baseline: {}
  grid: {normalize: [grid]}
  # The paper's method: one round, with CMLLR matrices that also apply the warp.
  emss-once:
    normalize:
      - {method: emss, rounds: 1, fit: cmllr, jacobian_weight: 1, silence_weight: 1, apply: matrix}
  emss: {normalize: [emss]}
  emss-dfw: {normalize: [{method: emss, matrices: dfw, refine: false}]}
  affine-mse: {normalize: [affine-mse]}
  affine-mae: {normalize: [affine-mae]}
  affine-bayes: {normalize: [affine-bayes]}
  affine-bayes-kappa0: {normalize: [{method: affine-bayes, kappa: 0}]}
