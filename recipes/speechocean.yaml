# speechocean762: train on its adults; test on children aged 6 to 10.
description: >-
  English sentences by speakers whose first language is Mandarin. The model has heard 67 adults and
  no child. `quick` is the first five sentences of each child.
include: [sentence_systems, child_sentences, neural_systems]
train: {corpus: speechocean, path: "${VTLNKIT_DATA}/speechocean762", split: train, where: {age: 18..120}}
model: {lexicon: "${VTLNKIT_DATA}/sentences/ocean.lexicon", drop_stress: true}
grammar: {arpa: "${VTLNKIT_DATA}/sentences/ocean.arpa.gz"}
tests:
  children: &children
    corpus: speechocean
    path: "${VTLNKIT_DATA}/speechocean762"
    split: train
    speakers_in: "${VTLNKIT_DATA}/sentences/ocean_children.txt"
  quick: {<<: *children, utterances_per_speaker: 5}
systems:
  # A control with one alpha for everyone. 0.9 is the mean that `emss` finds for these children.
  fixed: {normalize: [{method: fixed, alpha: 0.9}]}
