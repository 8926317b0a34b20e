# TIDIGITS, the EM-SS paper's F-C: trained on women, tested on children. Needs ${TIDIGITS}.
description: Connected digits by children, recognised with models of women.
include: [tidigits_models, tidigits_systems]
train: {corpus: tidigits, path: "${TIDIGITS}", split: train, where: {group: woman}}
tests:
  children:
    corpus: tidigits
    path: "${TIDIGITS}"
    split: test
    where: {group: child}
    grammar: {loop: all}
