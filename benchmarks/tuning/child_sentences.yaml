# The ingredients of `best` for children's sentences, for children.py --sentences. It opens no test.
include: [sentences]
train: {corpus: speechocean, path: "${VTLNKIT_DATA}/speechocean762", split: train, where: {age: 18..120}}
model: {lexicon: "${VTLNKIT_DATA}/sentences/ocean.lexicon", drop_stress: true}
grammar: {arpa: "${DEVELOPMENT_SETS}/trigram.arpa"}
tests:
  children:
    corpus: speechocean
    path: "${VTLNKIT_DATA}/speechocean762"
    split: train
    speakers_in: "${DEVELOPMENT_SETS}/children.txt"
