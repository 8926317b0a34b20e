# AN4 as published: 74 men and women to train, 10 others to test.
description: Connected letters, digits and commands, with matched training and test speakers.
include: [mfcc39, warp_systems, high_voices]
train: {corpus: sphinx, path: "${VTLNKIT_DATA}/an4", split: train}
model: {units: phone, lexicon: "${VTLNKIT_DATA}/an4/etc/an4.dic", states: 3, mixtures: 16}
tests:
  test:
    corpus: sphinx
    path: "${VTLNKIT_DATA}/an4"
    split: test
    grammar: {arpa: "${VTLNKIT_DATA}/an4/etc/an4.lm"}
systems:
  fbank: &fbank # the front end of the config shift_paper
    frontend:
      {kind: fbank, filters: 27, subtract_frame_mean: true, energy: normalized, deltas: 0, mean: none}
    model: {mixtures: 4}
  bias: {<<: *fbank, normalize: [bias]}
  fixed-shift: {<<: *fbank, normalize: [fixed-shift]}
  variable-shift: {<<: *fbank, normalize: [variable-shift]}
  hmm2: {normalize: [hmm2]}
  fmllr: {normalize: [fmllr]}
  best: {model: {context: word, lda: true}, baseline: baseline}
  best-alone: {model: {context: word, lda: true}, baseline: baseline}
