# What the race does to `emss` on isolated words. The report compares each system with `emss`.
include: [hillenbrand]
systems:
  all-speech: {normalize: [{method: emss, tolerance: 0}], baseline: emss}
  unrefined: {normalize: [{method: emss, refine: false}], baseline: emss}
