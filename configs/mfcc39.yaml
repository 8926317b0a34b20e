# 13 mel cepstra with two orders of derivative, at 16 kHz: the default front end.
frontend: {kind: mfcc, cepstra: 13, deltas: 2}
