from dataclasses import dataclass
from functools import cache
from itertools import groupby

import pytest
import soundfile
from stated_settings import frontend, hmm
from threadpoolctl import threadpool_limits
from toy_models import train

from vtlnkit.corpus.synthetic.speakers import Voices
from vtlnkit.corpus.synthetic.write import write_corpus
from vtlnkit.frontend.spectra import Spectra, compute_spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.grammars import loop_graph
from vtlnkit.hmm.settings import DecodeSettings
from vtlnkit.hmm.topology import build_topology
from vtlnkit.normalize.adaptation import UNADAPTED
from vtlnkit.normalize.interface import Evidence
from vtlnkit.recognizer.decoders import GraphDecoder

BEAM = 300.0


@dataclass(frozen=True, eq=False)
class Talker:
    spectra: Spectra
    transcripts: list
    alpha: float
    waveforms: list


@cache
def measured(talker, measurement):
    return measurement and measurement.measure(talker.waveforms, frontend())


class System:
    """Word models of synthetic men, on one front end."""

    def __init__(self, men, settings):
        self.men, self.frontend = men, settings
        utterances = []
        for man in men:
            speech = Speech(man.spectra, settings)
            utterances += zip(speech.split(speech.features()), man.transcripts, strict=True)
        training = hmm(states=8, silence_states=3, variance_floor=0.01, beam=BEAM)
        topology = build_topology(training, (w for _, said in utterances for w in said), None)
        self.model, _ = train(topology, utterances, training)
        search = DecodeSettings(language_weight=10, insertion_penalty=20, beam=BEAM)
        self.decoder = GraphDecoder(loop_graph(topology, list(topology.lexicon), search), BEAM)
        self._references = {}

    def evidence(self, talker, normalizer=None, *, training=False):
        """With true transcripts, and with what the normaliser learns from the men."""
        speech = Speech(talker.spectra, self.frontend)
        learnt = normalizer and normalizer.learns and not training
        reference = self.reference(normalizer) if learnt else {}
        values = measured(talker, normalizer and normalizer.measurement)
        earlier = [UNADAPTED] * len(speech)
        return Evidence(
            speech, talker.transcripts, earlier, self.model, BEAM, reference, measured=values
        )

    def reference(self, normalizer):
        key = normalizer.method, repr(normalizer.reference_settings())
        if key not in self._references:
            gathered = (
                normalizer.gather(self.evidence(man, normalizer, training=True)) for man in self.men
            )
            self._references[key] = normalizer.prepare(gathered, self.frontend)
        return self._references[key]


def synthesise(voices, folder):
    talkers = []
    for _, group in groupby(write_corpus(voices, folder), lambda utterance: utterance.speaker):
        said = list(group)
        waveforms = [soundfile.read(utterance.path)[0] for utterance in said]
        spectra = compute_spectra(waveforms, frontend())
        alpha = float(said[0].labels["true_alpha"])
        talkers.append(Talker(spectra, [utterance.words for utterance in said], alpha, waveforms))
    return talkers


@pytest.fixture(scope="module", autouse=True)
def one_blas_thread():
    """The products are small, and on a busy machine threads only wait for each other."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def system_for(tmp_path_factory):
    """Gives the system whose front end has the stated changes."""
    men = synthesise(Voices(men=6, utterances=7, seed=1), tmp_path_factory.mktemp("men"))
    return cache(lambda **changes: System(men, frontend(**changes)))


@pytest.fixture(scope="session")
def system(system_for):
    return system_for()


@pytest.fixture(scope="session")
def talkers(tmp_path_factory):
    """A man, a woman and a child whom no system has heard."""
    voices = Voices(men=1, women=1, children=1, utterances=5, seed=2)
    return synthesise(voices, tmp_path_factory.mktemp("talkers"))


@pytest.fixture(scope="session")
def child(talkers):
    return talkers[2]
