# The systems of the EM-SS paper's Table 1 on its 21 alphas, and iterated EM-SS.
systems:
  baseline: {}
  # "Conventional VTLN". Each utterance gets a warp of its own, as in the paper's section 5.
  grid:
    normalize:
      - <<: &search {min_alpha: 0.80, max_alpha: 1.20, step: 0.02, per: utterance}
        method: grid
        rounds: 1
  # "Conventional" estimation through each kind of matrix.
  grid-lvtln:
    normalize:
      - <<: &paper {<<: *search, rounds: 1, apply: matrix, jacobian_weight: 1, fit: cmllr,
                    silence_weight: 1}
        method: grid
        matrices: lvtln
  grid-dfw: {normalize: [{<<: *paper, method: grid, matrices: dfw}]}
  emss-lvtln: {normalize: [{<<: *paper, method: emss, matrices: lvtln}]}
  emss-dfw: {normalize: [{<<: *paper, method: emss, matrices: dfw}]}
  # Not in the paper: the toolkit's own settings, which iterate.
  emss: {normalize: [{<<: *search, method: emss}]}
