# From the default `emss` to the paper's method, one setting at a time. Run with --test women.
include: [an4_mismatch]
systems:
  one-round: {normalize: [{method: emss, rounds: 1, refine: true}]}
  and-one-start: {normalize: [{method: emss, rounds: 1, refine: true, starts: [1]}]}
  and-unrefined: {normalize: [&once {method: emss, rounds: 1}]}
  and-cmllr: {normalize: [&cmllr {<<: *once, fit: cmllr}]}
  and-jacobian: {normalize: [&jacobian {<<: *cmllr, jacobian_weight: 1}]}
  and-silence: {normalize: [&silence {<<: *jacobian, silence_weight: 1}]}
  and-matrix: {normalize: [{<<: *silence, apply: matrix}]}
