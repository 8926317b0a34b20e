# Candidates for HMM2's defaults, for cross_validate.py. It never opens the test.
include: [mfcc39]
train: &men {corpus: hillenbrand, path: "${VTLNKIT_DATA}/hillenbrand", where: {group: man}}
model: {units: word, states: 6, mixtures: 2}
tests: {unused: *men}
systems:
  baseline: {}
  no-recenter+reach=2+index_weight=0:
    normalize: [{method: hmm2, recenter: false, reach: 2, index_weight: 0, warp_cost: 0}]
  no-recenter+reach=6+index_weight=0.2:
    normalize: [{method: hmm2, recenter: false, reach: 6, index_weight: 0.2, warp_cost: 0}]
  strength=1+reach=4+warp_cost=0: {normalize: [{method: hmm2, strength: 1, reach: 4, warp_cost: 0}]}
  reach=4+warp_cost=0: {normalize: [{method: hmm2, reach: 4, warp_cost: 0}]}
  strength=1: {normalize: [{method: hmm2, strength: 1}]}
  defaults: {normalize: [hmm2]}
  strength=0: {normalize: [{method: hmm2, strength: 0, reach: 4, warp_cost: 0}]}
