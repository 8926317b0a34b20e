# A recogniser of sentences: triphones across words on spliced features, sized by the speech.
# Give `model.lexicon` (without one, letters serve as phones) and a `grammar`.
frontend: {kind: mfcc, cepstra: 13, deltas: 2, compress: true}
model: {units: phone, context: cross-word, lda: true}
decode: {language_weight: 17, insertion_penalty: 15, beam: 170} # chosen on held-out readers
systems:
  baseline: {}
  best:
    normalize:
      - {method: emss, rounds: 2}
      - {method: fmllr, rounds: 2, training_rounds: 1}
