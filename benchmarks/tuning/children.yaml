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
  # Each of these adds to the one before, and the last is `best`.
  adapted: &adapted {normalize: [emss, fmllr]}
  misfit: &misfit {<<: *adapted, decode: {misfit_penalty: 0.35}}
  envelope: &envelope {<<: *misfit, frontend: {envelope_hz: 200}}
  lda: &lda {<<: *envelope, model: {lda: true}}
  room: &room {<<: *lda, augment: &echo {reverberation: [0.2, 0.8], snr: [10, 35]}}
  pooled: &pooled
    <<: *room
    normalize: [emss, fmllr, &mllr {method: mllr, per: test, rounds: 2}, &map {method: map, per: test}]
  band: &band {<<: *pooled, frontend: {envelope_hz: 200, lowest_alpha: 0.7}}
  best: &best
    <<: *band
    normalize:
      [emss, {method: fmllr, prior_frames: 500}, {<<: *mllr, variances: true, self_loops: true}, *map]
  # Each of these changes one thing: in `room`, in `best`, and then in `pooled`.
  silence: {<<: *room, normalize: [emss, fmllr, {method: map, adapt: silence}]}
  pitch: {<<: *best, augment: {<<: *echo, pitch: [1.5, 2.5]}}
  confidences:
    <<: *pooled
    decode: {misfit_penalty: 0.35, lattices: true}
    normalize: [emss, {method: fmllr, confidence_power: 1}, *mllr, *map]
  root: {<<: *pooled, frontend: {envelope_hz: 200, root: 0.07}}
  tempo: {<<: *pooled, augment: {<<: *echo, tempo: [0.6, 0.9]}}
  vocal-tract: {<<: *pooled, augment: {<<: *echo, vocal_tract: [0.9, 1.2]}}
  speed: {<<: *pooled, augment: {<<: *echo, speed: [0.9, 1.1]}}
