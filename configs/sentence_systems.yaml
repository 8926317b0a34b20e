# The recogniser of sentences, with each normaliser by itself.
include: [sentences]
systems:
  grid: {normalize: [{method: grid, rounds: 1, most_seconds: 40}]}
  emss: {normalize: [{method: emss, rounds: 1, refine: true}]}
  affine-bayes: {normalize: [{method: affine-bayes, rounds: 1, most_seconds: 40}]}
  affine-bayes-kappa0: {normalize: [{method: affine-bayes, kappa: 0, rounds: 1, most_seconds: 40}]}
  fmllr:
    normalize: [{method: fmllr, rounds: 1, training_rounds: 1, confidence_power: 1, prior_frames: 500}]
