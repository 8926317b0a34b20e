# The shift-and-bias paper's three experiments (its Figures 1 to 3), on Hillenbrand's words.
description: >-
  Adaptation of the model's means by a shift along frequency and a bias. The model has heard 45 men,
  and each of 48 women says 12 words once. The sweeps vary the use of voicing (supervised), the
  temperature, and the size of the adaptation set.
include: [shift_paper]
train: {corpus: hillenbrand, path: "${VTLNKIT_DATA}/hillenbrand", where: {group: man}}
tests:
  women: {corpus: hillenbrand, path: "${VTLNKIT_DATA}/hillenbrand", where: {group: woman}}
systems:
  baseline: {}
  # As in the paper's Figures 2 and 3: with voicing, a hard decision, one round and no prior.
  bias: {normalize: [&paper {method: bias, voicing: both, temperature: 0, rounds: 1, prior_frames: 0}]}
  fixed-shift: {normalize: [{<<: *paper, method: fixed-shift}]}
  variable-shift: {normalize: [{<<: *paper, method: variable-shift}]}
  bias-true: {normalize: [{<<: *paper, transcripts: "true"}]}
  fixed-shift-true: {normalize: [{<<: *paper, method: fixed-shift, transcripts: "true"}]}
  variable-shift-true: {normalize: [{<<: *paper, method: variable-shift, transcripts: "true"}]}
sweeps:
  voicing:
    key: normalize.0.voicing
    values: [none, both]
    systems: [bias-true, fixed-shift-true, variable-shift-true]
  temperature:
    key: normalize.0.temperature
    values: [0, 10, 100, 1000, 10000]
    systems: [bias, fixed-shift, variable-shift]
  set-size:
    key: normalize.0.per
    values: [1, 3, 6, 12]
    systems: [bias, fixed-shift, variable-shift]
