# The ingredients of `best` for children's sentences, for children.py --sentences. It opens no test.
include: [sentences]
train: {corpus: speechocean, path: "${VTLNKIT_DATA}/speechocean762", split: train, where: {age: 18..120}}
model: {lexicon: "${VTLNKIT_DATA}/sentences/ocean.lexicon", drop_stress: true}
grammar: {arpa: "${DEVELOPMENT_SETS}/trigram.arpa"}
tests:
  children:
    corpus: speechocean
    path: "${VTLNKIT_DATA}/speechocean762"
    split: train
    speakers_in: "${DEVELOPMENT_SETS}/children.txt"
systems:
  best: &best
    normalize:
      - &emss {method: emss, rounds: 1, refine: true}
      - &fmllr {method: fmllr, rounds: 1, training_rounds: 1, confidence_power: 1, prior_frames: 500}
  root: &root {<<: *best, frontend: &front {envelope_hz: 200, root: 0.07}}
  pooled: &pooled
    <<: *root
    normalize: [*emss, *fmllr, &mllr {method: mllr, per: test, variances: true, self_loops: true}]
  pooled-map: {<<: *root, normalize: [*emss, *fmllr, *mllr, {method: map, per: test}]}
  misfit: {<<: *root, decode: {misfit_penalty: 0.35}}
  weight: {<<: *root, decode: {language_weight: 22}}
  rounds: {<<: *root, normalize: [*emss, {<<: *fmllr, rounds: 2}]}
  room: {<<: *root, augment: {reverberation: [0.2, 0.8], snr: [10, 35]}}
  tempo: {<<: *root, augment: {tempo: [0.6, 0.9], pitch: [1.2, 2]}}
  w13: {<<: *root, decode: {language_weight: 13, insertion_penalty: 20}}
  p0: {<<: *root, decode: {insertion_penalty: 0}}
  small: {<<: *root, model: {gaussians: 3000}}
