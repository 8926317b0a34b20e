# LibriSpeech: train on 5.3 hours by 28 readers; test on the 40 readers of test-clean.
description: >-
  Read English sentences, with matched training and test speakers. `quick` is the first five
  utterances of each reader of `test`.
include: [sentence_systems, neural_systems]
train: {corpus: librispeech, path: "${VTLNKIT_DATA}/LibriSpeech", split: train-clean-5}
model: {lexicon: "${VTLNKIT_DATA}/sentences/books.lexicon", drop_stress: true}
grammar: {arpa: "${VTLNKIT_DATA}/sentences/books.arpa.gz"}
tests:
  test: &test {corpus: librispeech, path: "${VTLNKIT_DATA}/LibriSpeech", split: test-clean}
  quick: {<<: *test, utterances_per_speaker: 5}
