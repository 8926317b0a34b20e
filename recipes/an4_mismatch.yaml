# Train on the men of AN4; test on its women, and on children saying digits.
description: >-
  The model has heard 53 men. The women are all those of AN4, in the same room as the men. The
  children are 6 to 9 years old, speak Mandarin as their first language, and were recorded elsewhere.
include: [mfcc39, warp_systems, high_voices, neural_systems]
train: {corpus: sphinx, path: "${VTLNKIT_DATA}/an4", split: train, where: {group: man}}
model: {units: phone, lexicon: "${VTLNKIT_DATA}/an4/etc/an4.dic", states: 3, mixtures: 16}
tests:
  women:
    corpus: sphinx
    path: "${VTLNKIT_DATA}/an4"
    where: {group: woman}
    grammar: {arpa: "${VTLNKIT_DATA}/an4/etc/an4.lm"}
  children:
    corpus: kaldi
    path: "${VTLNKIT_DATA}/child_digits"
    grammar: {loop: [ZERO, OH, ONE, TWO, THREE, FOUR, FIVE, SIX, SEVEN, EIGHT, NINE]}
systems:
  # A control with one alpha for everyone. 0.78 is typical of these children, which favours it there.
  fixed: {normalize: [{method: fixed, alpha: 0.78}]}
  fbank: &fbank # the front end of the config shift_paper
    frontend:
      {kind: fbank, filters: 27, subtract_frame_mean: true, energy: normalized, deltas: 0, mean: none}
    model: {mixtures: 4}
  bias: {<<: *fbank, normalize: [bias]}
  fixed-shift: {<<: *fbank, normalize: [fixed-shift]}
  variable-shift: {<<: *fbank, normalize: [variable-shift]}
  hmm2: {normalize: [hmm2]}
  fmllr: {normalize: [fmllr]}
  best: &best # the rest of it is in the config high_voices
    model: {context: word, lda: true}
    augment: {reverberation: [0.2, 0.8], snr: [10, 35]}
    baseline: baseline
  best-alone: *best
  # The training set is 38 minutes of men, so the networks also hear them in higher voices.
  network: &higher_voices
    network:
      augment: {copies: 1, pitch: [1.3, 2.2], vocal_tract: [1, 1.2], tempo: [0.7, 1], reverberation: [0.2, 0.6], snr: [10, 35]}
  hybrid: *higher_voices
  combined: *higher_voices
