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
  lda: &lda {<<: *envelope, model: {lda: true}}
  room: &room {<<: *lda, augment: &echo {reverberation: [0.2, 0.8], snr: [10, 35]}}
  pooled: &pooled
    <<: *room
    normalize: [emss, fmllr, &mllr {method: mllr, per: test, rounds: 2}, &map {method: map, per: test}]
  # Each of the others changes one thing.
  prior: {<<: *pooled, normalize: [emss, &prior {method: fmllr, prior_frames: 500}, *mllr, *map]}
  prior2: {<<: *pooled, normalize: [emss, {method: fmllr, prior_frames: 2000}, *mllr, *map]}
  loops: {<<: *pooled, normalize: [emss, fmllr, {<<: *mllr, variances: true, self_loops: true}, *map]}
  confidences:
    <<: *pooled
    decode: {misfit_penalty: 0.35, lattices: true}
    normalize: [emss, {method: fmllr, confidence_power: 1}, *mllr, *map]
  root: {<<: *pooled, frontend: {envelope_hz: 200, root: 0.07}}
  cross-word: {<<: *pooled, model: {lda: true, context: cross-word}}
  small: {<<: *pooled, model: {lda: true, gaussians: 1000}}
  vprior: {<<: *pooled, model: {lda: true, variance_prior: 100}}
  band: {<<: *pooled, frontend: {envelope_hz: 200, lowest_alpha: 0.7}}
  tempo: {<<: *pooled, augment: {<<: *echo, tempo: [0.6, 0.9]}}
  pitch: {<<: *pooled, augment: {<<: *echo, pitch: [1.5, 2.5]}}
  vocal-tract: {<<: *pooled, augment: {<<: *echo, vocal_tract: [0.9, 1.2]}}
  speed: {<<: *pooled, augment: {<<: *echo, speed: [0.9, 1.1]}}
  silence: {<<: *room, normalize: [emss, fmllr, {method: map, adapt: silence}]}
  map: {<<: *room, normalize: [emss, fmllr, map]}
