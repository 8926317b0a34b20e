"""Exported features and warps, read by kaldiio and reproduced by kaldi-native-fbank."""

import json

import kaldi_native_fbank as knf
import kaldiio
import numpy as np
import pytest
import soundfile
from commands.export.readers import index, table
from commands.export.tones import RATE, TEST_IDS
from numpy.testing import assert_allclose, assert_array_equal
from scipy.fft import dct


def kaldi_cepstra(samples, factor):
    """c1 to c12. The frames' spectra are taken here, as `OnlineMfcc` takes no warp."""
    options = knf.MfccOptions()
    banks = knf.MelBanks(options.mel_opts, options.frame_opts, factor).get_matrix()
    frames = np.lib.stride_tricks.sliding_window_view(samples.astype(float), 400)[::160]
    frames = frames - frames.mean(axis=1, keepdims=True)
    frames -= 0.97 * np.column_stack([frames[:, 0], frames[:, :-1]])
    power = np.abs(np.fft.rfft(frames * np.hanning(400) ** 0.85, 512)) ** 2
    cepstra = dct(np.log(power @ banks.T), norm="ortho")[:, 1:13]
    return cepstra * (1 + 11 * np.sin(np.pi * np.arange(1, 13) / 22))


def test_kaldis_filters_under_spk2warp_give_the_exported_features(tones, tmp_path):
    out = tmp_path / "my export"
    assert "Warning" not in tones.export(out, "kaldi").stderr
    assert table(out / "spk2warp") == {"Zoë_O'Neil": "0.9", "a-b/c": "1.1"}
    features = kaldiio.load_scp(str(out / "feats.scp"))
    assert list(features) == list(table(out / "utt2spk")) == sorted(TEST_IDS, key=str.encode)
    audio, _ = soundfile.read(tones.root / "a talk.wav", dtype="int16")
    for speaker, ids in table(out / "spk2utt").items():
        factor, expected = float(table(out / "spk2warp")[speaker]), []
        for said in map(tones.said.get, ids.split()):
            samples = audio[round(said.start * RATE) : round(said.end * RATE), said.channel]
            expected.extend(kaldi_cepstra(samples, factor))
        found = np.concatenate([features[each][:, 1:] for each in ids.split()])
        assert_allclose(found, expected - np.mean(expected, axis=0), atol=1e-3)


def test_htk_files_hold_what_the_archive_does(tones, tmp_path):
    tones.export(tmp_path, "other", "--format", "htk", "--format", "ark")
    # The HTK book, "HTK Format Parameter Files".
    fields = [("nSamples", ">i4"), ("sampPeriod", ">i4"), ("sampSize", ">i2"), ("parmKind", ">i2")]
    archive = dict(kaldiio.load_ark(str(tmp_path / "feats.ark")))
    assert len({path.name.lower() for path in tmp_path.glob("htk/*.htk")}) == len(TEST_IDS)
    for name in TEST_IDS:
        path = tmp_path / "htk" / f"{index(tmp_path)[name]['file']}.htk"
        # 7.03 ms is 112 samples, which last 7 ms. Kind 9 is USER.
        assert np.fromfile(path, fields, 1)[0].tolist() == (len(archive[name]), 70_000, 52, 9)
        assert_array_equal(np.fromfile(path, ">f4", offset=12), archive[name].ravel())


@pytest.mark.parametrize("system", ["baseline", "kaldi", "other"])
def test_training_features_are_those_that_the_model_was_trained_on(tones, tmp_path, system):
    tones.export(tmp_path, system, "--train")
    label = {"other": "other, fmllr"}.get(system, system)
    rounds = (
        record.parent
        for record in tones.root.glob("out/stages/features-*/stage.json")
        if json.loads(record.read_bytes())["label"] == label
    )
    stage = max(rounds, key=lambda folder: (folder / "stage.json").stat().st_mtime_ns)
    stored = np.concatenate([np.load(path) for path in sorted(stage.glob("*.features.npy"))])
    exported = [rows for _, rows in kaldiio.load_ark(str(tmp_path / "feats.ark"))]
    assert_allclose(np.concatenate(exported), stored, atol=1e-4)
    assert (tmp_path / "spk2warp").exists() == (system != "baseline")
    assert (tmp_path / "ref.phones.ctm").exists()
    assert not list(tmp_path.rglob("hyp*"))


def test_warps_of_utterances(tones, tmp_path):
    tones.export(tmp_path, "each", "--format", "warps")
    expected = {name: ("0.9", "1.1")[number % 2] for number, name in enumerate(TEST_IDS)}
    assert table(tmp_path / "utt2warp") == expected
    assert not (tmp_path / "spk2warp").exists()


def test_a_warp_that_is_not_kaldis_gets_a_warning(tones, tmp_path):
    warning = tones.export(tmp_path, "other", "--format", "warps").stderr
    for cause in ("shape is `affine`", "kappa is not 0", "20 to 6000 Hz, not 20 to 8000", "matrix"):
        assert cause in warning
