# The recogniser of sentences, with a `best` for children whom a model of adults is to recognise.
# The ingredients were chosen by `benchmarks/children.py --sentences`.
include: [sentences]
systems:
  # Each speaker is adapted to alone.
  best-alone: &alone
    frontend: {envelope_hz: 200, root: 0.07}
    model: {lda_context: 5}
    baseline: baseline
    normalize:
      - &emss {method: emss, rounds: 1, refine: true}
      - &fmllr {method: fmllr, rounds: 2, training_rounds: 3, confidence_power: 1, prior_frames: 500}
  # Then the model is adapted to all of a test's speakers together, without their transcripts.
  best:
    <<: *alone
    normalize:
      [*emss, *fmllr, {method: mllr, per: test, rounds: 3, variances: true, self_loops: true}]
