site_name: vtlnkit
theme: readthedocs
use_directory_urls: false # so that site/index.html opens from the disk too
plugins: [search]
markdown_extensions:
  - toc: {permalink: true}
validation: # `mkdocs build --strict` fails on a warning
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Guides: [compare.md, other-systems.md, children.md, warp.md, vowel-chart.md, clusters.md]
  - Methods:
      - methods.md
      - networks.md
      - vtln.md
      - affine.md
      - adaptation.md
      - shift-and-bias.md
      - hmm2.md
      - noise.md
      - vowels.md
      - formants.md
      - frontend.md
      - recogniser.md
      - alignment.md
      - transcripts.md
  - Reference:
      - commands.md
      - measuring.md
      - recipes.md
      - keys.md
      - python.md
      - toolkits.md
      - corpora.md
      - language.md
      - files.md
      - scoring.md
      - limits.md
      - glossary.md
      - upgrading.md
  - Figures: [results.md, performance.md]
  - Contributors: [contributing.md, architecture.md]
