# The shift-and-bias paper's front end and topology (its section 4): 27 log filterbank channels less
# their mean, and the energy. The states of a word share one diagonal covariance.
frontend:
  kind: fbank
  filters: 27
  subtract_frame_mean: true
  energy: normalized
  deltas: 0
  mean: none
model: {units: word, states: 15, mixtures: 3, variances: unit}
