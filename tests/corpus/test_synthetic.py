import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from pydantic import ValidationError
from scipy.linalg import solve_toeplitz
from scipy.signal import correlate, welch

from vtlnkit.corpus.synthetic import write
from vtlnkit.corpus.synthetic.articulation import FRAME_RATE, Tracks, articulate
from vtlnkit.corpus.synthetic.phones import DIGITS, FRICATION
from vtlnkit.corpus.synthetic.speakers import Voices, draw_speakers
from vtlnkit.corpus.synthetic.waveform import SAMPLE_RATE, Synthesiser
from vtlnkit.corpus.synthetic.write import write_corpus
from vtlnkit.errors import UserError

FAMILY = Voices(men=1, women=1, children=1, utterances=7, seed=3)
MAN = draw_speakers(Voices(men=1))[0]


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    return write_corpus(FAMILY, tmp_path_factory.mktemp("cache"))


def audio(utterances):
    return {utterance.id: utterance.path.read_bytes() for utterance in utterances}


def autocorrelation(samples):
    return correlate(samples, samples)[len(samples) - 1 :]


def test_a_corpus_needs_a_speaker():
    with pytest.raises(ValidationError, match="no speakers"):
        Voices()


@pytest.mark.parametrize("men", [1, 2, 5, 16])
def test_any_set_of_men_averages_the_reference(men):
    alphas = [speaker.alpha for speaker in draw_speakers(Voices(men=men, seed=men))]
    assert np.mean(alphas) == pytest.approx(1.0, abs=1e-4)


@pytest.mark.parametrize(
    ("field", "mean", "spread"),
    [("men", 1.0, 0.03), ("women", 0.85, 0.025), ("children", 0.76, 0.022)],
)
def test_groups_have_their_own_alphas(field, mean, spread):
    alphas = [speaker.alpha for speaker in draw_speakers(Voices(**{field: 20}))]
    assert (np.mean(alphas), np.std(alphas)) == pytest.approx((mean, spread), abs=0.003)


def test_seeds_share_no_speaker(family, tmp_path):
    others = write_corpus(FAMILY.model_copy(update={"seed": 4}), tmp_path)
    assert {u.speaker for u in family}.isdisjoint(u.speaker for u in others)
    assert audio(family).keys().isdisjoint(audio(others))
    assert set(audio(family).values()).isdisjoint(audio(others).values())


def test_utterances_are_labelled_and_cover_the_digits(family):
    assert len({u.id for u in family}) == 21
    assert [speaker.group for speaker in draw_speakers(FAMILY)] == ["man", "woman", "child"]
    for speaker in draw_speakers(FAMILY):
        said = [u for u in family if u.speaker == speaker.id]
        assert {(u.group, float(u.labels["true_alpha"])) for u in said} == {
            (speaker.group, speaker.alpha)
        }
        assert {word for u in said for word in u.words} == set(DIGITS)
        assert sorted(len(u.words) for u in said) == [1, 2, 3, 4, 5, 6, 7]


def test_files_are_unclipped_with_a_noise_floor_at_both_ends(family):
    for utterance in family:
        info = soundfile.info(utterance.path)
        assert (info.samplerate, info.channels, info.subtype) == (16000, 1, "PCM_16")
        samples, _ = soundfile.read(utterance.path)
        assert 0.1 < np.abs(samples).max() < 0.9
        for end in (samples[:1000], samples[-1000:]):
            assert 0 < end.std() < 0.05 * samples.std()


@pytest.mark.parametrize(("group", "pitch"), [("man", 115), ("woman", 200), ("child", 250)])
def test_pitch_fits_the_group(family, group, pitch):
    samples = np.concatenate([soundfile.read(u.path)[0] for u in family if u.group == group])
    frames = np.lib.stride_tricks.sliding_window_view(samples, 480)[::480]
    loud = frames[frames.std(axis=1) > np.percentile(frames.std(axis=1), 70)]
    shortest = SAMPLE_RATE // 350
    periods = [shortest + autocorrelation(frame)[shortest:].argmax() for frame in loud]
    voiced = SAMPLE_RATE / np.array(periods)
    assert np.median(voiced) == pytest.approx(pitch, rel=0.17)
    assert np.percentile(voiced, 90) > 1.15 * np.percentile(voiced, 10)


def sustain(alpha, seconds, *, voicing=0.0, aspiration=0.0, nasality=0.0, place=None):
    """A steady sound with the mouth set for the vowel of "head"."""
    ones = np.ones(seconds * FRAME_RATE)
    tracks = Tracks(
        formants=np.outer(ones, [550, 1750, 2500, 3500]),
        damping=ones,
        nasality=nasality * ones,
        voicing=voicing * ones,
        aspiration=aspiration * ones,
        frication=np.outer(ones, [key == place for key in FRICATION]),
        pitch=np.linspace(100, 140, len(ones)),
    )
    return Synthesiser(replace(MAN, alpha=alpha)).speak(tracks, np.random.default_rng(0))


@pytest.mark.parametrize("alpha", [1.05, 1.0, 0.85, 0.72])
def test_formants_measured_by_lpc_are_the_references_over_alpha(alpha):
    vowel = sustain(alpha, 1, voicing=1.0).astype(float)
    lags = autocorrelation(vowel * np.hanning(len(vowel)))[:21]
    poles = np.roots([1, *-solve_toeplitz(lags[:-1], lags[1:])])
    sharp = poles[(poles.imag > 0) & (np.abs(poles) > 0.92)]
    formants = np.sort(np.angle(sharp)) * SAMPLE_RATE / (2 * np.pi)
    # LPC itself misplaces F1 by about 2%, up or down with the pre-emphasis.
    assert formants[:3] == pytest.approx(np.array([550, 1750, 2500]) / alpha, rel=0.03)


@pytest.mark.parametrize(
    "sound",
    [{"aspiration": 1.0}, {"aspiration": 1.0, "nasality": 1.0}, {"place": "sibilant"}],
    ids=["whisper", "nasal", "fricative"],
)
def test_the_whole_spectrum_scales_up_to_nyquist(sound):
    def decibels(alpha):
        hertz, power = welch(sustain(alpha, 10, **sound), SAMPLE_RATE, nperseg=1024)
        return np.interp(np.arange(200, 5900, 20), alpha * hertz, 10 * np.log10(power))

    assert np.ptp(decibels(1.0)) > 20
    assert np.abs(decibels(0.75) - decibels(1.0)).max() < 2


def test_tokens_of_a_word_differ_and_formants_move_smoothly():
    rng = np.random.default_rng(0)
    tokens = [articulate(["NINE"], MAN, rng) for _ in range(20)]
    assert 0.02 < np.std([np.log(token.formants[:, 0].max()) for token in tokens]) < 0.12
    for token in tokens:
        second = token.formants[:, 1]
        assert np.abs(np.diff(second)).max() < 0.4 * np.ptp(second)


def test_racing_writers_leave_the_same_corpus_as_a_lone_one(family, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(write_corpus, [FAMILY] * 2, [tmp_path] * 2)
    assert first == second
    assert audio(first) == audio(family)
    assert list(tmp_path.iterdir()) == [first[0].path.parent]


def test_another_process_reuses_the_files_without_heavy_imports(family):
    cache = family[0].path.parent.parent
    before = {path: path.stat().st_mtime_ns for path in [cache, *cache.rglob("*")]}
    program = (
        "import sys, pathlib\n"
        "from vtlnkit.corpus.synthetic.speakers import Voices\n"
        "from vtlnkit.corpus.synthetic.write import write_corpus\n"
        f"print(write_corpus({FAMILY!r}, pathlib.Path(sys.argv[1])))\n"
        "assert not {'scipy', 'numba', 'librosa'} & set(sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program, cache], text=True) == (
        f"{family}\n"
    )
    assert {path: path.stat().st_mtime_ns for path in [cache, *cache.rglob("*")]} == before


def test_settings_and_version_key_the_folder(tmp_path, monkeypatch):
    write_corpus(Voices(men=1, utterances=1), tmp_path)
    write_corpus(Voices(men=1, utterances=2), tmp_path)
    monkeypatch.setattr(write, "SYNTHESISER_VERSION", -1)
    write_corpus(Voices(men=1, utterances=1), tmp_path)
    assert len(list(tmp_path.iterdir())) == 3


def test_a_deleted_file_comes_back(tmp_path):
    voices = Voices(men=1, utterances=2)
    utterances = write_corpus(voices, tmp_path)
    whole = audio(utterances)
    utterances[0].path.unlink()
    assert audio(write_corpus(voices, tmp_path)) == whole


def test_an_interrupted_build_leaves_nothing(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(write, "record", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_corpus(FAMILY, tmp_path)
    assert not list(tmp_path.iterdir())


def test_an_unusable_cache_is_a_user_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match="cannot write"):
        write_corpus(FAMILY, tmp_path / "file")
