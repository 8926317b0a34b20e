# Synthetic men, women and children with known warps. Needs no data.
description: >-
  Digit strings from a source-filter synthesiser. The model is trained on men, and every test
  speaker's true warp is known. This shows that the methods work, not how well they do on people.
include: [mfcc39]
train: {corpus: synthetic, voices: {men: 16, utterances: 15, seed: 1}}
model: {units: word, states: 10, mixtures: 2}
tests:
  men: {corpus: synthetic, voices: {men: 8, utterances: 12, seed: 2}}
  women: {corpus: synthetic, voices: {women: 8, utterances: 12, seed: 3}}
  children: {corpus: synthetic, voices: {children: 8, utterances: 12, seed: 4}}
systems:
  baseline: {}
  grid: {normalize: [grid]}
  emss: {normalize: [emss]}
  affine-mse: {normalize: [affine-mse]}
  affine-mae: {normalize: [affine-mae]}
  affine-bayes: {normalize: [affine-bayes]}
