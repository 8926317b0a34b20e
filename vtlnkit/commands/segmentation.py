"""The page that shows how a trained HMM2 system segments one frame of an audio file."""

from pathlib import Path

import numpy as np

from vtlnkit.corpus.audio import read_audio_file
from vtlnkit.errors import UserError
from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.hmm.topology import Topology
from vtlnkit.normalize.hmm2.frequency_hmms import stored_hmms
from vtlnkit.normalize.hmm2.inspection import segment_frame
from vtlnkit.normalize.hmm2.method import FrequencyHmmMethod
from vtlnkit.recognizer.decoders import words_of
from vtlnkit.recognizer.grammar import Search
from vtlnkit.recognizer.system import TrainedSystem
from vtlnkit.report.segmentation import render_segmentations
from vtlnkit.report.text import printable


def segmentation_page(system: TrainedSystem, audio: Path, time: float | None) -> str:
    """Make the page that shows how HMM2 segments the frame at `time` seconds.

    If `time` is None, the loudest frame of speech is shown.
    """
    frontend = system.frontend
    passes = [recognizer.hmms for recognizer in system.passes if recognizer.hmms]
    method = passes[-1].normalizer if passes else None
    if not isinstance(method, FrequencyHmmMethod):
        raise UserError(
            "This system has no frequency HMMs. Choose one that ends in `hmm2` or `hmm2-formants`."
        )
    waveform = read_audio_file(audio, frontend.sample_rate)
    seconds = len(waveform) / frontend.sample_rate
    if time is not None and not 0 <= time <= seconds:
        raise UserError(f"{audio}: has no time {time:g}. Give --time from 0 to {seconds:g} s.")
    # The model before the last is the one whose states the frequency HMMs were learnt for.
    topology, hmms = passes[-2].scorer.topology, stored_hmms(passes[-1].reference)
    search = Search(system.language(), system.decode)
    speaker, (path,) = system.with_search(search).recognize([waveform])
    speech, adaptation, words = speaker.speech, speaker.adaptations[0], words_of(path)
    evidence = passes[-2].evidence(speaker, [words]).with_adapted_model(adaptation)
    densities = evidence.densities(evidence.features())
    spoken = np.flatnonzero(np.isin(densities, list(hmms)))
    if not len(spoken):
        raise UserError(f"{audio}: no speech was recognised in it. Give a longer recording.")
    times = (spoken * frontend.frame_shift + frontend.frame_length / 2) / frontend.sample_rate
    chosen = np.argmax(speech.spectra.log_energy[spoken] if time is None else -abs(times - time))
    power, aligned = speech.spectra.power[spoken[chosen]], int(densities[spoken[chosen]])
    found = {
        density: segment_frame(power, hmm, adaptation.warp or NO_WARP, frontend, method)
        for density, hmm in hmms.items()
    }
    others = sorted(found.keys() - {aligned}, key=lambda density: -found[density].log_likelihood)
    shown = dict.fromkeys([aligned, *others[:1], *others[len(others) // 2 :][:1]])
    return render_segmentations(
        printable(audio.name),
        f"The frame at {times[chosen]:.2f} s. Recognised as: {' '.join(words)}.",
        [(_state_name(topology, density), found[density]) for density in shown],
    )


def _state_name(topology: Topology, density: int) -> str:
    return next(
        f"{unit}, state {number}"
        for unit, states in topology.units.items()
        for number, state in enumerate(states, 1)
        if topology.densities[state] == density
    )
