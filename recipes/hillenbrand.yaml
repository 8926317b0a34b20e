# Twelve /hVd/ words: train on Hillenbrand's men; test on the women and the children.
description: >-
  Isolated words that differ only in their vowel, so recognition rests on the formants. The model
  has heard 45 men, and each test speaker says each word once.
include: [mfcc39]
train: {corpus: hillenbrand, path: "${VTLNKIT_DATA}/hillenbrand", where: {group: man}}
model: {units: word, states: 6, mixtures: 2}
tests:
  women: {corpus: hillenbrand, path: "${VTLNKIT_DATA}/hillenbrand", where: {group: woman}}
  children: {corpus: hillenbrand, path: "${VTLNKIT_DATA}/hillenbrand", where: {group: child}}
systems:
  baseline: {}
  grid: {normalize: [grid]}
  emss: {normalize: [emss]}
  affine-mse: {normalize: [affine-mse]}
  affine-mae: {normalize: [affine-mae]}
  affine-bayes: {normalize: [affine-bayes]}
  affine-bayes-kappa0: {normalize: [{method: affine-bayes, kappa: 0}]}
