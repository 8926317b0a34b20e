# TIDIGITS, the EM-SS paper's M-F: trained on men, tested on women. Needs ${TIDIGITS}.
description: Connected digits by women, recognised with models of men.
include: [tidigits_models, tidigits_systems]
train: {corpus: tidigits, path: "${TIDIGITS}", split: train, where: {group: man}}
tests:
  women:
    corpus: tidigits
    path: "${TIDIGITS}"
    split: test
    where: {group: woman}
    grammar: {loop: all}
