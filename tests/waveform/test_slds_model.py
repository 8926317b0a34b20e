"""The AR-SLDS as a recogniser and denoiser, on synthetic words of two resonances each."""

from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError
from scipy.signal import lfilter

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.waveform.registry import find_waveform_model
from vtlnkit.waveform.sar.model import SarHmm
from vtlnkit.waveform.slds.model import ArSlds

SHAPE: dict[str, Any] = {"states": 2, "order": 2, "segment": 100}
ANGLES = [(0.4, 1.2), (1.2, 0.4), (0.8, 2.0)]


def resonance(angle: float) -> list[float]:
    return [2 * 0.97 * np.cos(angle), -(0.97**2)]


WORDS: list[Arrays] = [
    {
        "coefficients": np.array([resonance(angle) for angle in angles]),
        "variances": np.full(2, 1e-4),
        "stay": np.array([0.8, 1.0]),
    }
    for angles in ANGLES
]


def say(word: int, noise: float | Floats, half: int = 600) -> tuple[Floats, Floats]:
    """The clean and the noisy waveform. `noise` is a standard deviation."""
    rng = np.random.default_rng(word)
    filters = [np.append(1, -each) for each in WORDS[word]["coefficients"]]
    clean = np.concatenate([lfilter([0.01], each, rng.normal(size=half)) for each in filters])
    return clean, clean + noise * rng.normal(size=2 * half)


@pytest.mark.parametrize("gain_adaptation", [True, False])
@pytest.mark.parametrize("word", range(3))
def test_recognises_and_denoises_at_0_db(word: int, gain_adaptation: bool) -> None:
    model = ArSlds(**SHAPE, gain_adaptation=gain_adaptation)
    clean, noisy = say(word, 0.05)
    assert model.scores(WORDS, noisy).argmax() == word
    found = model.reconstruct(WORDS[word], noisy)
    assert found.noise_variance == pytest.approx(0.05**2, rel=0.15)
    assert np.mean((found.samples - clean) ** 2) < 0.05**2 / 10**0.5
    assert np.sum(found.states != np.repeat([0, 1], 6)) <= 1


def test_noise_per_segment_follows_a_burst() -> None:
    clean, noisy = say(0, np.repeat([0.01, 0.1, 0.01], 400))
    errors = [
        np.mean((model.reconstruct(WORDS[0], noisy).samples - clean) ** 2)
        for model in (ArSlds(**SHAPE, noise_per="segment"), ArSlds(**SHAPE))
    ]
    assert errors[0] < errors[1] / 2


def test_gain_only_shifts_the_scores() -> None:
    model, (_, noisy) = ArSlds(**SHAPE), say(0, 0.03)
    shifted = model.scores(WORDS, noisy) + len(noisy) * np.log(100)
    assert_allclose(model.scores(WORDS, noisy / 100), shifted)


@pytest.mark.parametrize("noise_per", ["utterance", "segment"])
def test_em_climbs_where_inference_is_exact_and_the_fixed_point_is_ahead(noise_per: Any) -> None:
    word = {name: values[:1] for name, values in WORDS[0].items()} | {"stay": np.ones(1)}
    noisy = say(0, 0.05)[1][:600]
    climbs = {}
    for update in ("em", "fixed-point"):
        settings = SHAPE | {"states": 1, "update": update, "noise_per": noise_per}
        model = ArSlds(**settings, adaptations=12, tolerance=0)
        rounds = model.rounds(*model.start([word], noisy))
        climbs[update] = [filtered.log_likelihoods[0] for _, filtered in rounds]
    assert len(climbs["em"]) == 13
    assert np.all(np.diff(climbs["em"]) > 0)
    assert climbs["fixed-point"][3] > climbs["em"][3]


def test_the_beam_leaves_the_winner_alone() -> None:
    _, noisy = say(1, 0.03)
    narrow, full = (ArSlds(**SHAPE, beam=beam).scores(WORDS, noisy) for beam in (0.01, None))
    assert narrow[1] == pytest.approx(full[1])
    assert np.all(narrow[[0, 2]] < full[[0, 2]])


def test_plain_inference_and_its_options() -> None:
    _, noisy = say(0, 0.05, half=30)
    shape = SHAPE | {"segment": 10, "adaptations": 1}
    compiled = ArSlds(**shape).scores(WORDS[:1], noisy)
    assert_allclose(ArSlds(**shape, inference="plain").scores(WORDS[:1], noisy), compiled)
    for option in ({"components": 2}, {"smoother": "kim"}):
        other = ArSlds(**shape | option, inference="plain").scores(WORDS[:1], noisy)
        assert 1e-9 < abs(other - compiled)[0] < 1
        with pytest.raises(ValidationError, match="need `inference: plain`"):
            ArSlds(**shape | option)


AWKWARD = {
    "silence": np.zeros(900),
    "clipped": np.clip(100 * say(0, 0.0)[0], -1, 1),
    "constant": np.ones(900),
    "tone": np.sin(0.3 * np.arange(900)),
    "padded": np.concatenate([np.zeros(500), say(0, 0.0)[0], np.zeros(500)]),
    "click": np.eye(1, 900, 450)[0],
    "short": say(0, 0.01)[1][:30].astype(np.float32),
    "one sample": np.array([0.5]),
    "empty": np.zeros(0),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("settings", [{}, {"gain_adaptation": False}, {"noise_per": "segment"}])
def test_awkward_audio_gives_finite_results(name: str, settings: dict[str, Any]) -> None:
    model, samples = ArSlds(states=4, adaptations=8, **settings), AWKWARD[name]
    words = [model.train([each]) for each in (say(0, 0.0)[0], AWKWARD["tone"], AWKWARD["silence"])]
    assert np.isfinite(model.scores(words, samples)).all()
    for word in words:
        found = model.reconstruct(word, samples)
        assert found.samples.shape == samples.shape
        assert np.all(np.abs(found.samples) < 3)
        assert np.isfinite(found.noise_variance)


def test_shares_the_training_of_the_sar_hmm() -> None:
    assert find_waveform_model("ar-slds") is ArSlds
    trainer = ArSlds(**SHAPE, gain_adaptation=False, noise_per="segment").trainer
    assert trainer == SarHmm(type="sar-hmm", **SHAPE, gain_adaptation=False)
