# The systems of the thesis on switching autoregressive models, for isolated words at 8 kHz.
# The feature systems follow its sections 2.11 and 3.5. Every system hears each utterance alone.
frontend: {sample_rate: 8000, filters: 23, low_hz: 64, high_hz: 4000, mean: none, energy: normalized}
model: {units: word, states: 18, mixtures: 3}
systems:
  mfcc: {}
  mfcc-uss: {frontend: {spectral_subtraction: true}}
  lpcc:
    frontend: &lpcc {kind: lpcc, lpc_order: 10, cepstra: 11, energy: none, deltas: 0}
    model: &small {states: 10, mixtures: 1}
  lpcc-uss: {frontend: {<<: *lpcc, spectral_subtraction: true}, model: *small}
  sar-hmm: {waveform: {type: sar-hmm, gain_adaptation: false}}
  sar-hmm-ga: {waveform: sar-hmm}
  bayes-sar-hmm: {waveform: bayes-sar-hmm}
  ar-slds: {waveform: {type: ar-slds, gain_adaptation: false}}
  ar-slds-ga: {waveform: ar-slds}
  bayes-ar-slds: {waveform: bayes-ar-slds}
  scaled-ar-slds: {waveform: scaled-ar-slds}
  mfcc-denoised: {denoise: ar-slds}
