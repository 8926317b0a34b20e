# The affine paper's front end and topology (its Table 3). Give `model.lexicon`.
# The paper's filters end above the Nyquist frequency of its own 8 kHz audio, so the table only
# holds at 16 kHz. For 8 kHz audio, set `sample_rate: 8000`, `high_hz: 3500` and `fft_size: 512`.
frontend:
  sample_rate: 16000
  window_ms: 20
  preemphasis: 0.97
  fft_size: 512
  filters: 40
  low_hz: 133.33
  high_hz: 6855.49
  cepstra: 13
  mean: utterance
  variance: false
model: {units: phone, states: 3, mixtures: 16}
