format: '1'
name: stored
description: A tiny sentence system on synthetic voices, stored in format 2.
train:
  corpus: synthetic
  path: null
  split: null
  where: {}
  speakers_in: null
  holdout: null
  utterances_per_speaker: null
  clean_transcripts: true
  audio_root: null
  raw_sample_rate: null
  speaker_folder: null
  tiers: []
  speed: 1.0
  voices:
    men: 4
    women: 0
    children: 0
    utterances: 10
    seed: 1
  noise: null
  gain_db: 0.0
  augment: null
frontend:
  sample_rate: 16000
  window_ms: 25.0
  shift_ms: 10.0
  window: hamming
  preemphasis: 0.97
  fft_size: null
  dither: 1.0
  seed: 0
  spectral_subtraction: false
  compress: true
  envelope_hz: 0.0
  kind: mfcc
  lpc_order: null
  filters: 26
  low_hz: 100.0
  high_hz: null
  lowest_alpha: null
  root: 0.0
  subtract_frame_mean: false
  cepstra: 13
  lifter: 0.0
  energy: c0
  deltas: 2
  delta_window: 2
  mean: speaker
  variance: true
model:
  units: phone
  states: null
  context: cross-word
  lda: true
  lda_context: 3
  lda_size: 20
  training: null
  leaves: null
  gaussians: 80
  pronunciation_probabilities: true
  frames_per_state: 150.0
  tying_gain: 300.0
  mixtures: 4
  silence_states: 3
  silence_mixtures: null
  short_pause: true
  iterations: 12
  split_iterations: 8
  variance_floor: 0.01
  variance_prior: 20.0
  variances: gaussian
  frames_per_gaussian: 30.0
  beam: 250.0
  follow_alignments: true
  backend: native
  lexicon: null
  drop_stress: false
decode:
  language_weight: 10.0
  insertion_penalty: 0.0
  beam: 250.0
  misfit_penalty: 0.0
  max_active: 6000
  word_end_beam: 105.0
  lattice_beam: 120.0
  lattices: false
  reuse_lattices: rounds
  minimum_risk: false
grammar:
  transcripts: train
  order: 2
tests:
  women:
    corpus: synthetic
    path: null
    split: null
    where: {}
    speakers_in: null
    holdout: null
    utterances_per_speaker: null
    clean_transcripts: true
    audio_root: null
    raw_sample_rate: null
    speaker_folder: null
    tiers: []
    speed: 1.0
    voices:
      men: 0
      women: 1
      children: 0
      utterances: 3
      seed: 2
    noise: null
    gain_db: 0.0
    grammar: null
    decode: {}
systems:
  stack:
    frontend: {}
    model: {}
    decode: {}
    augment: null
    normalize:
    - method: emss
      per: speaker
      transcripts: first_pass
      rounds: 8
      training_rounds: 1
      prior_deviation: null
      prior_alpha: 1.0
      shape: piecewise
      kappa: 0.0
      knee: 0.9
      min_alpha: 0.64
      max_alpha: 1.3
      step: 0.06
      matrices: lvtln
      fit: least_squares
      jacobian_weight: 0.0
      silence_weight: 0.0
      apply: filterbank
      starts:
      - 0.8
      - 1.0
      - 1.2
      refine: null
      tolerance: 0.02
      most_seconds: 120.0
    - method: fmllr
      per: speaker
      transcripts: first_pass
      rounds: 3
      training_rounds: 0
      confidence_power: 0.0
      structure: full
      frames_per_parameter: 15.0
      prior_frames: 100.0
      silence_weight: 0.1
    waveform: null
    denoise: null
    baseline: null
sweeps: {}
versions:
  vtlnkit: 0.2.0
  python: 3.11.7
  numpy: 2.4.6
  scipy: 1.17.1
  numba: 0.68.1
  soundfile: 0.14.0
  soxr: 1.2.0
  hmmlearn: 0.3.3
