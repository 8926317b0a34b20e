# The affine paper's recognition experiment (its Table 4) in kind, on AN4's sentences.
description: >-
  The paper's front end and monophones, trained and tested on men and women together, as there. Its
  Hindi telephone corpus is not public, so this repeats the comparison and not the figures.
include: [affine_paper]
train: {corpus: sphinx, path: "${VTLNKIT_DATA}/an4", split: train}
model: {lexicon: "${VTLNKIT_DATA}/an4/etc/an4.dic"}
grammar: {arpa: "${VTLNKIT_DATA}/an4/etc/an4.lm"}
tests:
  test: {corpus: sphinx, path: "${VTLNKIT_DATA}/an4", split: test}
systems: # The warps move the bins of the spectrum, as in the paper's section 4.2.1.
  baseline: {}
  linear: {normalize: [{method: affine-bayes, kappa: 0, apply: spectrum}]}
  affine-bayes: {normalize: [{method: affine-bayes, apply: spectrum}]}
  affine-mse: {normalize: [{method: affine-mse, apply: spectrum}]}
  affine-mae: {normalize: [{method: affine-mae, apply: spectrum}]}
