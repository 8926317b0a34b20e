# Networks and Whisper, for a recipe that has a system of mixtures called `best`. They need the
# `neural` extra. The settings were chosen on held-out children, as docs/networks.md says.
systems:
  # It finds each speaker's warp for the systems below, so its search is narrow and fast.
  quick-warp:
    decode: {beam: 120, max_active: 500, word_end_beam: 60, lattice_beam: 0, minimum_risk: false}
    normalize: [{method: emss, rounds: 1, refine: true, training_rounds: 0}]
  network:
    network:
      alignments_from: best
      augment: {copies: 2, speed: [0.9, 1.1], vocal_tract: [0.95, 1.15], pitch: [1, 1.5], snr: [10, 40]}
      dilations: [1, 1, 2, 2, 3]
      dropout: 0.1
      masking: 0.05
      epochs: 10
      sequence_epochs: 2
      learning_rate: 0.003
    warp_from: quick-warp
    normalize: [{method: self-training, per: test}]
    decode: &search
      language_weight: 8
      insertion_penalty: 18
      beam: 110
      word_end_beam: 75
      lattice_beam: 60
      max_active: 3000
      misfit_penalty: 0
  hybrid: &hybrid
    network: {encoder: openai/whisper-small, alignments_from: best, members: 2}
    warp_from: quick-warp
    normalize: [{method: self-training, per: test, epochs: 1, learning_rate: 0.0007}]
    decode: {<<: *search, language_weight: 7}
  whisper: {pretrained: openai/whisper-small}
  whisper-warped: {pretrained: openai/whisper-small, warp_from: quick-warp, baseline: whisper}
  combined:
    <<: *hybrid
    pretrained: {model: openai/whisper-small, padding: borrowed}
    baseline: whisper
