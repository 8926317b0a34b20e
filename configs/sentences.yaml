# A recogniser of sentences: triphones across words on spliced features, sized by the speech.
# Give `model.lexicon` (without one, letters serve as phones) and a `grammar`.
frontend: {kind: mfcc, cepstra: 13, deltas: 2, compress: true}
model: {units: phone, context: cross-word, lda: true}
# Chosen on held-out readers of LibriSpeech, with an n-gram that lacked their text.
decode: {language_weight: 17, insertion_penalty: 20, beam: 200, minimum_risk: true}
systems:
  baseline: {}
  best:
    normalize: # Chosen on held-out readers too. A search costs more than an estimate, so rounds are few.
      - {method: emss, rounds: 1, refine: true}
      - {method: fmllr, rounds: 2, training_rounds: 3, confidence_power: 1, prior_frames: 500}
      - mllr
