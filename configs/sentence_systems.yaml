# The recogniser of sentences, with each normaliser by itself.
include: [sentences]
systems:
  grid: {normalize: [{method: grid, rounds: 2, most_seconds: 40}]}
  emss: {normalize: [{method: emss, rounds: 2}]}
  affine-bayes: {normalize: [{method: affine-bayes, rounds: 2, most_seconds: 40}]}
  fmllr: {normalize: [{method: fmllr, rounds: 1, training_rounds: 1}]}
