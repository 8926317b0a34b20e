# The thesis's set-up: single digits by the men of TIDIGITS, at 8 kHz, in white noise. Needs TIDIGITS.
description: >-
  All models are trained on the clean single digits of 55 men, and tested on those of 56 others at
  the signal-to-noise ratios of the thesis's Table 7.2.
include: [thesis_systems]
train: {corpus: tidigits, path: "${TIDIGITS}", split: train, where: {group: man, length: 1}}
tests:
  clean: &test {corpus: tidigits, path: "${TIDIGITS}", split: test, where: {group: man, length: 1}}
  snr26.3: {<<: *test, noise: {snr: 26.3}}
  snr25.1: {<<: *test, noise: {snr: 25.1}}
  snr19.7: {<<: *test, noise: {snr: 19.7}}
  snr10.6: {<<: *test, noise: {snr: 10.6}}
  snr0.7: {<<: *test, noise: {snr: 0.7}}
