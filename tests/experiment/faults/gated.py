"""A normaliser that holds a run at a known point, for as long as a test likes."""

import os
import sys
import time
from pathlib import Path

from vtlnkit import Adaptation, Estimate, Normalizer, Warp


class Gated(Normalizer):
    """Logs each speaker. From the GATE_AT-th on, it waits until the file GATE exists."""

    def estimate(self, evidence):
        _seen.append(evidence.speech.frames)
        print(f"estimating {len(_seen)}", file=sys.stderr, flush=True)
        if len(_seen) >= int(os.environ.get("GATE_AT", sys.maxsize)):
            print("at the gate", file=sys.stderr, flush=True)
            while not Path(os.environ["GATE"]).exists():
                time.sleep(0.02)
        warp = Warp(0.9 + evidence.speech.frames % 10 / 100)
        return Estimate(Adaptation(warp), warp, warning="gated")


_seen = []
