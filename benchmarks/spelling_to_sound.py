"""The errors and the speed of spelling to sound, on a held-out tenth of a lexicon.

usage: python benchmarks/spelling_to_sound.py LEXICON [--tenth N] [--drop-stress]

A word's tenth is its CRC-32 modulo 10. The model's settings were chosen on tenth 1.
"""

import argparse
import time
import zlib
from pathlib import Path

from vtlnkit.language.lexicon import read_lexicon
from vtlnkit.language.spelling_to_sound import SpellingModel


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lexicon", type=Path)
    parser.add_argument("--tenth", type=int, choices=range(10), default=0)
    parser.add_argument("--drop-stress", action="store_true")
    arguments = parser.parse_args()
    lexicon = read_lexicon(arguments.lexicon, drop_stress=arguments.drop_stress)
    held_out = {
        word: lexicon.pop(word)
        for word in list(lexicon)
        if zlib.crc32(word.encode()) % 10 == arguments.tenth
    }
    SpellingModel.train({"a": [("A",)]}).guess("a")  # Loads the compiled code.
    started = time.process_time()
    model = SpellingModel.train(lexicon)
    trained = time.process_time()
    errors, lengths = model.errors(held_out).T
    print(f"trained on {len(lexicon):,} words in {trained - started:.1f} s of processor time")
    print(f"guessed {len(held_out):,} words in {time.process_time() - trained:.1f} s")
    print(f"phone errors {errors.sum() / lengths.sum():.2%}, words wrong {(errors > 0).mean():.1%}")


if __name__ == "__main__":
    main()
