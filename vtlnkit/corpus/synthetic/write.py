"""The synthetic corpus on disk."""

import hashlib
import tempfile
import wave
from pathlib import Path

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.corpus.synthetic.articulation import articulate
from vtlnkit.corpus.synthetic.prompts import draw_prompts
from vtlnkit.corpus.synthetic.speakers import Speaker, Voices, draw_speakers
from vtlnkit.corpus.synthetic.waveform import SAMPLE_RATE, Synthesiser, record
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError

SYNTHESISER_VERSION = 1
"""Raise this with any change to the speakers, the prompts or the sound: it retires old caches."""

_Script = dict[Speaker, list[Utterance]]


def write_corpus(voices: Voices, cache: Path) -> list[Utterance]:
    """Synthesise 16-bit WAVs into a subfolder of `cache`, unless they are there already."""
    folder = cache / _folder_name(voices)
    script = {
        speaker: _utterances(speaker, voices.utterances, folder)
        for speaker in draw_speakers(voices)
    }
    utterances = [utterance for said in script.values() for utterance in said]
    if not all(utterance.path.is_file() for utterance in utterances):
        try:
            _build(script, folder)
        except OSError as error:
            raise UserError(
                f"{folder}: cannot write the synthetic corpus ({error.strerror or error}). "
                "Use a writable folder with free space."
            ) from error
    return utterances


def _folder_name(voices: Voices) -> str:
    # The script is drawn again on reuse, and NumPy may change its random streams between releases.
    key = f"{SYNTHESISER_VERSION} {np.__version__} {voices.model_dump_json()}"
    return f"synthetic-{hashlib.sha256(key.encode()).hexdigest()[:12]}"


def _utterances(speaker: Speaker, count: int, folder: Path) -> list[Utterance]:
    prompts = draw_prompts(count, np.random.default_rng(speaker.seed))
    names = [f"{speaker.id}-{number:03d}" for number in range(1, count + 1)]
    return [
        Utterance(
            id=name,
            speaker=speaker.id,
            path=folder / f"{name}.wav",
            words=words,
            group=speaker.group,
            labels={"true_alpha": f"{speaker.alpha:.4f}"},
        )
        for name, words in zip(names, prompts, strict=True)
    ]


def _build(script: _Script, folder: Path) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{folder.name}-", dir=folder.parent) as scratch:
        # A temporary directory is private to its owner; one made inside it follows the umask.
        draft = Path(scratch) / folder.name
        draft.mkdir()
        for speaker, utterances in script.items():
            synthesiser = Synthesiser(speaker)
            for number, utterance in enumerate(utterances, start=1):
                rng = np.random.default_rng([speaker.seed, number])
                speech = synthesiser.speak(articulate(utterance.words or (), speaker, rng), rng)
                _write_wav(draft / utterance.path.name, record(speech, rng))
        _publish(draft, folder)


def _publish(draft: Path, folder: Path) -> None:
    try:
        draft.rename(folder)
    except OSError:
        if not folder.is_dir():
            raise
        # Another process finished first, or someone deleted files. Those present may be in use.
        for file in draft.iterdir():
            if not (folder / file.name).exists():
                file.replace(folder / file.name)


def _write_wav(path: Path, samples: Floats) -> None:
    with path.open("wb") as file, wave.open(file, "wb") as wav:
        wav.setnchannels(1)
        wav.setsampwidth(2)
        wav.setframerate(SAMPLE_RATE)
        wav.writeframes(np.rint(32767 * samples).astype(np.int16).tobytes())
