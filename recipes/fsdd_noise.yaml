# Isolated digits in white noise: models of features against models of the waveform.
description: >-
  All models are trained on clean speech. FSDD's six test speakers are also its training speakers,
  so these figures say nothing of new speakers.
include: [thesis_systems]
train: {corpus: fsdd, path: "${VTLNKIT_DATA}/fsdd", split: train}
# FSDD is trimmed, and its shortest words have 12 frames.
model: {states: 10}
tests:
  clean: &test {corpus: fsdd, path: "${VTLNKIT_DATA}/fsdd", split: test}
  snr20: {<<: *test, noise: {snr: 20}}
  snr10: {<<: *test, noise: {snr: 10}}
  snr0: {<<: *test, noise: {snr: 0}}
