"""A corpus of two synthetic tones, in integer arithmetic, so that every machine writes the same."""

import numpy as np
import soundfile

PERIODS = {"LOW": 20, "HIGH": 6}


def write_tones(folder):
    for name, speakers in {"train": ("a", "b"), "test": ("c",)}.items():
        rows = ["path,speaker,text"]
        for speaker in speakers:
            for take, words in enumerate([["LOW", "HIGH"], ["HIGH", "LOW"], ["HIGH"], ["LOW"]]):
                pause, time = np.zeros(400, np.int64), np.arange(800 + 40 * take)
                tones = [(time % PERIODS[word] * 2 - PERIODS[word]) * 300 for word in words]
                samples = np.concatenate([pause, *(part for x in tones for part in (x, pause))])
                samples += (np.arange(len(samples)) * (ord(speaker) + take)) ** 2 % 101 - 50
                soundfile.write(folder / f"{speaker}{take}.wav", samples.astype(np.int16), 4000)
                rows.append(f"{speaker}{take}.wav,{speaker},{' '.join(words)}")
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")
