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
  root: &root {<<: *best, frontend: {envelope_hz: 200, root: 0.07}}
  # Each of the others changes one thing in `root`.
  pooled:
    <<: *root
    normalize: [*emss, *fmllr, &mllr {method: mllr, per: test, variances: true, self_loops: true}]
  pooled-map: {<<: *root, normalize: [*emss, *fmllr, *mllr, {method: map, per: test}]}
  rounds: {<<: *root, normalize: [*emss, {<<: *fmllr, rounds: 2}]}
  misfit: {<<: *root, decode: {misfit_penalty: 0.35}}
  room: {<<: *root, augment: {reverberation: [0.2, 0.8], snr: [10, 35]}}
  pooled-rounds: {<<: *root, normalize: [*emss, *fmllr, {<<: *mllr, rounds: 3}]}
  pooled-again: {<<: *root, normalize: [*emss, *fmllr, *mllr, {<<: *fmllr, training_rounds: 0}, *mllr]}
  pooled-small: {<<: *root, model: {leaves: 400, gaussians: 2500}, normalize: [*emss, *fmllr, *mllr]}
  pooled-tempo: {<<: *root, augment: {tempo: [0.7, 0.9], pitch: [1.3, 1.8]}, normalize: [*emss, *fmllr, *mllr]}
  pooled-beam: {<<: *root, decode: {beam: 250, max_active: 15000}, normalize: [*emss, *fmllr, *mllr]}
  pooled-splice: {<<: *root, model: {lda_context: 5}, normalize: [*emss, *fmllr, *mllr]}
