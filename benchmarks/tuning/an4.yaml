# How AN4's baseline is trained, for cross_validate.py. It never opens the test.
include: [mfcc39]
train: &train {corpus: sphinx, path: "${VTLNKIT_DATA}/an4", split: train}
model: {units: phone, lexicon: "${VTLNKIT_DATA}/an4/etc/an4.dic", states: 3, mixtures: 16}
tests:
  unused: {<<: *train, grammar: {arpa: "${VTLNKIT_DATA}/an4/etc/an4.lm"}}
systems:
  defaults: {}
  follow_alignments=false: {model: {follow_alignments: false}}
  split_iterations=5: {model: {split_iterations: 5}}
