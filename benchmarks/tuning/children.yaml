# The ingredients of `best` for children, for children.py, which makes the sets. It opens no test.
include: [mfcc39]
train:
  corpus: sphinx
  path: "${VTLNKIT_DATA}/an4"
  split: train
  where: {group: man}
  holdout: {part: rest}
model: {units: phone, lexicon: "${DEVELOPMENT_SETS}/lexicon.txt", context: word, mixtures: 4}
tests:
  men:
    corpus: sphinx
    path: "${VTLNKIT_DATA}/an4"
    split: train
    where: {group: man}
    holdout: {part: held}
    grammar: {arpa: "${VTLNKIT_DATA}/an4/etc/an4.lm"}
  digits:
    corpus: csv
    path: "${DEVELOPMENT_SETS}/digits/manifest.csv"
    grammar: {loop: [ZERO, OH, ONE, TWO, THREE, FOUR, FIVE, SIX, SEVEN, EIGHT, NINE]}
  women:
    corpus: csv
    path: "${DEVELOPMENT_SETS}/women/manifest.csv"
    grammar: {arpa: "${VTLNKIT_DATA}/an4/etc/an4.lm"}
systems:
  released: &released {normalize: [emss, fmllr]}
  misfit: &misfit {<<: *released, decode: {misfit_penalty: 0.35}}
  envelope: &envelope {<<: *misfit, frontend: {envelope_hz: 200}}
  lda: {<<: *envelope, model: {lda: true}}
  cross-word: {<<: *envelope, model: {context: cross-word}}
  root: {<<: *misfit, frontend: {envelope_hz: 200, root: 0.07}}
  room: {<<: *envelope, augment: &room {reverberation: [0.2, 0.8], snr: [10, 35]}}
  map: {<<: *envelope, normalize: [emss, fmllr, map]}
  pooled: &pooled
    <<: *envelope
    normalize: [emss, fmllr, {method: mllr, per: test, rounds: 2}, {method: map, per: test}]
  lda-pooled: &lda-pooled {<<: *pooled, model: {lda: true}}
  lda-room-pooled: {<<: *lda-pooled, augment: *room}
