# TIDIGITS, the EM-SS paper's M-C: trained on men, tested on children. Needs ${TIDIGITS}.
description: Connected digits by children, recognised with models of men.
include: [tidigits_models]
train: {corpus: tidigits, path: "${TIDIGITS}", split: train, where: {group: man}}
tests:
  children:
    corpus: tidigits
    path: "${TIDIGITS}"
    split: test
    where: {group: child}
    grammar: {loop: all}
# Table 1's systems on a wider grid. Children need alphas near 0.7 against a model of men, so on
# the paper's grid, which stops at 0.80, many would sit at its edge.
systems:
  baseline: {}
  grid:
    normalize:
      - <<: &search {min_alpha: 0.64, max_alpha: 1.20, step: 0.02, per: utterance}
        method: grid
        rounds: 1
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
  # Table 3: the warps are estimated from the true transcripts.
  grid-lvtln-true: {normalize: [{<<: *paper, method: grid, matrices: lvtln, transcripts: true}]}
  grid-dfw-true: {normalize: [{<<: *paper, method: grid, matrices: dfw, transcripts: true}]}
  emss-lvtln-true: {normalize: [{<<: *paper, method: emss, matrices: lvtln, transcripts: true}]}
  emss-dfw-true: {normalize: [{<<: *paper, method: emss, matrices: dfw, transcripts: true}]}
