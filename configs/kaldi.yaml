# The 13 MFCCs of Kaldi's compute-mfcc-feats with its default options, at 16 kHz.
# To recognise with them, add `deltas: 2` and `mean: speaker`. At another sample_rate, set high_hz
# to half of it. Kaldi's warp is `shape: kaldi` in a normaliser.
frontend:
  kind: mfcc
  sample_rate: 16000
  window: povey
  filters: 23
  low_hz: 20
  high_hz: 8000
  cepstra: 13
  lifter: 22
  energy: log
  deltas: 0
  mean: none
  variance: false
