format: '1'
name: tones
description: Two synthetic tones, stored with all stages in format 1.
train:
  corpus: csv
  path: /corpus/train.csv
  split: null
  where: {}
  holdout: null
  speed: 1.0
  voices: null
  noise: null
  gain_db: 0.0
frontend:
  sample_rate: 4000
  window_ms: 16.0
  shift_ms: 10.0
  window: hamming
  preemphasis: 0.97
  fft_size: null
  dither: 1.0
  seed: 0
  spectral_subtraction: false
  kind: mfcc
  lpc_order: null
  filters: 6
  low_hz: 100.0
  high_hz: null
  subtract_frame_mean: false
  cepstra: 4
  lifter: 0.0
  energy: c0
  deltas: 1
  delta_window: 2
  mean: speaker
  variance: true
model:
  units: word
  states: 2
  context: none
  frames_per_state: 150.0
  tying_gain: 300.0
  mixtures: 1
  silence_states: 3
  silence_mixtures: null
  short_pause: true
  iterations: 6
  split_iterations: 1
  variance_floor: 0.01
  variance_prior: 20.0
  variances: gaussian
  frames_per_gaussian: 30.0
  beam: 250.0
  follow_alignments: true
  backend: native
  lexicon: null
decode:
  language_weight: 10.0
  insertion_penalty: 0.0
  beam: 250.0
tests:
  test:
    corpus: csv
    path: /corpus/test.csv
    split: null
    where: {}
    holdout: null
    speed: 1.0
    voices: null
    noise: null
    gain_db: 0.0
    grammar: null
    decode: {}
systems:
  baseline:
    frontend: {}
    model: {}
    decode: {}
    normalize: []
    waveform: null
    denoise: null
    baseline: null
  emss:
    frontend: {}
    model: {}
    decode: {}
    normalize:
    - method: emss
      per: speaker
      transcripts: first_pass
      rounds: 8
      training_rounds: 0
      shape: piecewise
      kappa: 0.0
      knee: 0.9
      min_alpha: 0.9
      max_alpha: 1.1
      step: 0.1
      matrices: lvtln
      fit: least_squares
      jacobian_weight: 0.0
      silence_weight: 0.0
      apply: filterbank
      starts:
      - 0.8
      - 1.0
      - 1.2
    waveform: null
    denoise: null
    baseline: null
  by-matrix:
    frontend: {}
    model: {}
    decode: {}
    normalize:
    - method: grid
      per: speaker
      transcripts: first_pass
      rounds: 3
      training_rounds: 0
      shape: piecewise
      kappa: 0.0
      knee: 0.9
      min_alpha: 0.9
      max_alpha: 1.1
      step: 0.1
      matrices: dfw
      fit: least_squares
      jacobian_weight: 0.0
      silence_weight: 0.0
      apply: filterbank
    waveform: null
    denoise: null
    baseline: null
sweeps: {}
versions:
  vtlnkit: 0.1.0
  python: 3.11.7
  numpy: 2.4.6
  scipy: 1.17.1
  numba: 0.68.1
  soundfile: 0.14.0
  soxr: 1.2.0
  hmmlearn: 0.3.3
