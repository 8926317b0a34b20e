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
  # Each of these adds to the one before, and the last is `best`.
  baseline: {}
  adapted: &adapted
    normalize:
      - &emss {method: emss, rounds: 1, refine: true}
      - &fmllr {method: fmllr, rounds: 1, training_rounds: 1, confidence_power: 1, prior_frames: 500}
  root: &root {<<: *adapted, frontend: &front {envelope_hz: 200, root: 0.07}}
  pooled: &pooled
    <<: *root
    normalize: [*emss, *fmllr, &mllr {method: mllr, per: test, variances: true, self_loops: true}]
  mllr-rounds: &rounds {<<: *root, normalize: [*emss, *fmllr, &again {<<: *mllr, rounds: 3}]}
  splice: &splice {<<: *rounds, model: {lda_context: 5}}
  best: {<<: *splice, normalize: [*emss, {<<: *fmllr, rounds: 2, training_rounds: 3}, *again]}
  # Each of these changes one thing in `root`.
  misfit: {<<: *root, decode: {misfit_penalty: 0.35}}
  room: {<<: *root, augment: {reverberation: [0.2, 0.8], snr: [10, 35]}}
  # And these in `pooled`.
  map: {<<: *root, normalize: [*emss, *fmllr, *mllr, {method: map, per: test}]}
  band: {<<: *pooled, frontend: {<<: *front, lowest_alpha: 0.7}}
  voice: {<<: *pooled, augment: {tempo: [0.7, 0.9], pitch: [1.3, 1.8]}}
