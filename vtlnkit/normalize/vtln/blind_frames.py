"""The frames that a search without transcripts listens to."""

import numpy as np

from vtlnkit.arrays import Bools
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import Spectra
from vtlnkit.frontend.speech import Speech

_NATS_PER_DB = np.log(10) / 10
_QUIET_AND_LOUD = (5, 95)  # percentiles, so that a click or a dropout sets neither level
_PIECE_FRAMES = 100


def is_speech(speech: Speech, range_db: float) -> Bools:
    """(frames,): within `range_db` of the utterance's loud frames, and nearer to them than to its
    quiet ones. An utterance that is all far below the speaker's level has none."""
    energy = speech.spectra.log_energy
    span = range_db * _NATS_PER_DB
    floor = max(speech.dither_level, np.percentile(energy, _QUIET_AND_LOUD[1]) - 1.5 * span)
    parts = []
    for own in speech.split(energy):
        quiet, loud = np.percentile(own, _QUIET_AND_LOUD)
        parts.append((own >= max(loud - span, (quiet + loud) / 2)) & (own > floor))
    return np.concatenate(parts)


def search_frontend(frontend: FrontendSettings) -> FrontendSettings:
    """Unit variance under every warp stands in for the Jacobian. Without it, the warp that
    shrinks the features most would win."""
    return frontend.model_copy(update={"mean": "speaker", "variance": True})


def speech_only(speech: Speech, range_db: float, most_frames: int) -> Speech | None:
    """Each run of speech frames as an utterance, or None if there is none. Of more than
    `most_frames`, pieces are taken evenly from the whole."""
    kept = np.flatnonzero(is_speech(speech, range_db))
    if not len(kept):
        return None
    if len(kept) > most_frames:
        pieces = np.array_split(kept, -(-len(kept) // _PIECE_FRAMES))
        chosen = np.linspace(0, len(pieces) - 1, max(1, most_frames // _PIECE_FRAMES))
        kept = np.concatenate([pieces[index] for index in chosen.astype(int)])
    spectra = speech.spectra
    starts = np.flatnonzero((np.diff(kept, prepend=-2) > 1) | np.isin(kept, spectra.offsets))
    runs = Spectra(spectra.power[kept], spectra.log_energy[kept], np.append(starts, len(kept)))
    return Speech(runs, search_frontend(speech.settings))
