# Vowels recognised from published formants, as in Table 2 of the Bayesian affine VTLN paper.
kind: vowels
description: >-
  A Mahalanobis recogniser on F1 to F3, as measured by Peterson and Barney (1952) and by Hillenbrand,
  Getty, Clark and Wheeler (1995), before and after speaker normalisation. The Bayesian affine VTLN
  paper's figures are from its Table 2. Its mse and mae pool kappa.
tests:
  peterson-barney: {path: "${VTLNKIT_DATA}/peterson_barney/pb52.csv", repeats: speakers}
  hillenbrand: {path: "${VTLNKIT_DATA}/hillenbrand/vowdata.dat"}
systems:
  baseline: {method: none, paper: {peterson-barney: 83.9, hillenbrand: 75.2}}
  bayes: {method: bayes, bayes: {draws: 800}, paper: {peterson-barney: 88.6, hillenbrand: 80.1}}
  bayes-pooled: {method: bayes, kappa: pooled}
  mse: {method: mse, paper: &mse {peterson-barney: 82.4, hillenbrand: 75.0}}
  mse-pooled: {method: mse, kappa: pooled, paper: *mse}
  mse-clamped: {method: mse-clamped, paper: &mse-clamped {peterson-barney: 80.1, hillenbrand: 70.2}}
  mse-clamped-pooled: {method: mse-clamped, kappa: pooled, paper: *mse-clamped}
  mae: {method: mae, paper: &mae {peterson-barney: 84.3, hillenbrand: 78.0}}
  mae-pooled: {method: mae, kappa: pooled, paper: *mae}
  mae-clamped: {method: mae-clamped, paper: &mae-clamped {peterson-barney: 85.6, hillenbrand: 73.3}}
  mae-clamped-pooled: {method: mae-clamped, kappa: pooled, paper: *mae-clamped}
  linear: {method: linear}
  nearey: {method: nearey}
  lobanov: {method: lobanov}
