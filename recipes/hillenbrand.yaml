# Twelve /hVd/ words: train on Hillenbrand's men; test on the women and the children.
description: >-
  Isolated words that differ only in their vowel, so recognition rests on the formants. The model
  has heard 45 men, and each test speaker says each word once.
include: [mfcc39, warp_systems]
train: {corpus: hillenbrand, path: "${VTLNKIT_DATA}/hillenbrand", where: {group: man}}
model: {units: word, states: 6, mixtures: 2}
tests:
  women: {corpus: hillenbrand, path: "${VTLNKIT_DATA}/hillenbrand", where: {group: woman}}
  children: {corpus: hillenbrand, path: "${VTLNKIT_DATA}/hillenbrand", where: {group: child}}
systems:
  fbank: &shift_paper # the front end and topology of the config shift_paper
    frontend:
      {kind: fbank, filters: 27, subtract_frame_mean: true, energy: normalized, deltas: 0, mean: none}
    model: {states: 15, mixtures: 3, variances: unit}
  bias: {<<: *shift_paper, normalize: [bias]}
  fixed-shift: {<<: *shift_paper, normalize: [fixed-shift]}
  variable-shift: {<<: *shift_paper, normalize: [variable-shift]}
  hmm2: {normalize: [hmm2]}
  # As published, and with only the one alpha for each speaker that `hmm2` adds to that.
  hmm2-paper: {normalize: [{method: hmm2, recenter: false, strength: 1, warp_cost: 0}]}
  hmm2-alpha: {normalize: [{method: hmm2, strength: 0, warp_cost: 0}]}
  hmm2-formants: {normalize: [hmm2-formants]}
  fmllr: {normalize: [fmllr]}
  # Unrefined, as released. With `refine` it makes more errors here, though not significantly.
  best: {normalize: [{method: emss, refine: false}, fmllr]}
