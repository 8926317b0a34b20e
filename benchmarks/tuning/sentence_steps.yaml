# What each step to the sentence recogniser gains on LibriSpeech. Run with --test quick.
include: [librispeech]
systems:
  word-internal: {model: {context: word, training: viterbi, lda: false}}
  cross-word: {model: {lda: false}}
