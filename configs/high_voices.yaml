# Children and women, recognised by a model of other voices, with no setting for one test.
# The ingredients were chosen by benchmarks/children.py, at 16 kHz.
systems:
  # Each speaker is adapted to alone.
  best-alone: &alone
    frontend: {envelope_hz: 200, lowest_alpha: 0.7}
    decode: {misfit_penalty: 0.35}
    normalize: [emss, &fmllr {method: fmllr, prior_frames: 500}]
  # Then the model is adapted to all of a test's speakers together, without their transcripts.
  best:
    <<: *alone
    normalize:
      - emss
      - *fmllr
      - {method: mllr, per: test, rounds: 2, variances: true, self_loops: true}
      - {method: map, per: test}
