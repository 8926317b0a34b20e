# Each way of normalising the hybrid, one change at a time. The table is in docs/networks.md.
#
#   vtlnkit warp CHILDREN --reference ADULTS --out exp/blind      # for the system `blind-warp`
#   vtlnkit run benchmarks/tuning/network_normalisation.yaml --test children \
#     --set systems.blind-warp.warp_table=exp/blind/warps.tsv
include: [speechocean]
systems:
  unwarped: &unwarped
    network: &network {encoder: openai/whisper-small, alignments_from: best, members: 2}
    decode:
      {language_weight: 7, insertion_penalty: 18, beam: 110, word_end_beam: 75, lattice_beam: 60,
       max_active: 3000}
    baseline: unwarped
  warped: &warped {<<: *unwarped, warp_from: quick-warp}
  blind-warp: {<<: *unwarped, warp_table: warps.tsv}
  own-warp:
    <<: *unwarped
    normalize:
      - {method: grid, min_alpha: 0.76, max_alpha: 1, step: 0.06, rounds: 1, most_seconds: 15}
  averaged: {<<: *warped, network: {<<: *network, average_warps: [0.95, 1.05]}}
  trained-warped: {<<: *warped, network: {<<: *network, train_warped: true}}
  to-each-child: {<<: *warped, normalize: [{method: self-training, epochs: 1, learning_rate: 0.0007}]}
