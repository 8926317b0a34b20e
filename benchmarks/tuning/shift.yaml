# Candidates for the defaults of shift and bias, for cross_validate.py. It never opens the test.
include: [shift_paper]
train: &men {corpus: hillenbrand, path: "${VTLNKIT_DATA}/hillenbrand", where: {group: man}}
tests: {unused: *men}
systems:
  baseline: {}
  bias: {normalize: [bias]}
  fixed-shift: {normalize: [fixed-shift]}
  variable-shift: {normalize: [variable-shift]}
sweeps:
  voicing: {key: normalize.0.voicing, values: [both], systems: &all [bias, fixed-shift, variable-shift]}
  temperature: {key: normalize.0.temperature, values: [0], systems: *all}
  rounds: {key: normalize.0.rounds, values: [1], systems: *all}
  prior_frames: {key: normalize.0.prior_frames, values: [100], systems: *all}
