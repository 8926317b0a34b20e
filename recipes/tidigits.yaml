# TIDIGITS, the EM-SS paper's A-A: trained on adults, tested on adults. Needs ${TIDIGITS}.
description: Connected digits by adults, recognised with models of other adults.
include: [tidigits_models, tidigits_systems]
train: {corpus: tidigits, path: "${TIDIGITS}", split: train, where: {group: adult}}
tests:
  adults:
    corpus: tidigits
    path: "${TIDIGITS}"
    split: test
    where: {group: adult}
    grammar: {loop: all}
