# The EM-SS paper's TIDIGITS recogniser: words of 16 states and 5 Gaussians, on 39 features.
# The paper states no sample rate or filterbank, so those are the toolkit's own.
frontend:
  kind: mfcc
  cepstra: 13
  energy: normalized
  deltas: 2
  mean: utterance
  variance: false
model:
  units: word
  states: 16
  mixtures: 5
  silence_states: 3
  silence_mixtures: 6
  short_pause: true
