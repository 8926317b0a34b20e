"""Each way in which a model cannot be had gets its remedy."""

import json
from types import SimpleNamespace

import pytest
from neural.tiny import needs_extra

from vtlnkit.errors import UserError
from vtlnkit.neural import hub


def model_folder(path, weights="model.safetensors", **config):
    path.mkdir()
    (path / "config.json").write_text(json.dumps(config))
    (path / weights).write_bytes(b"weights")
    return str(path)


def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(hub, "is_installed", lambda: False)
    with pytest.raises(UserError, match=r"pip install .*\[neural\]"):
        hub.find_model("openai/whisper-tiny")


@needs_extra
@pytest.mark.parametrize(
    ("status", "message"), [(404, "has no such model"), (None, "Connect to the internet")]
)
def test_a_name_that_the_hub_does_not_serve(monkeypatch, status, message):
    def refuse(*_, **__):
        error = OSError()
        error.response = status and SimpleNamespace(status_code=status)
        raise error

    monkeypatch.setattr("huggingface_hub.hf_hub_download", refuse)
    with pytest.raises(UserError, match=message):
        hub.find_model("no-one/no-model")


@needs_extra
def test_models_of_the_wrong_kind(tmp_path):
    with pytest.raises(UserError, match="is a `bert` model"):
        hub.find_model(model_folder(tmp_path / "text", model_type="bert"))
    with pytest.raises(UserError, match="safetensors"):
        hub.find_model(model_folder(tmp_path / "pickled", "pytorch_model.bin"))
    with pytest.raises(UserError, match="neither a folder nor a model's name"):
        hub.find_model("whisper-small")
    encoder = hub.find_model(model_folder(tmp_path / "encoder", conv_stride=[5]))
    with pytest.raises(UserError, match="only an encoder"):
        encoder.require_recognizer()
    ctc = hub.find_model(model_folder(tmp_path / "ctc", architectures=["HubertForCTC"]))
    ctc.require_recognizer()
    with pytest.raises(UserError, match="no decoder"):
        ctc.require_recognizer(judges=True)


@needs_extra
def test_a_folder_is_pinned_to_its_weights(tmp_path):
    name = model_folder(tmp_path / "model", model_type="whisper", encoder_layers=4)
    pinned = hub.find_model(name)
    assert hub.find_model(name, pinned.revision) == pinned
    (tmp_path / "model/more.safetensors").write_bytes(b"others")
    with pytest.raises(UserError, match="weights have changed"):
        hub.find_model(name, pinned.revision)


def test_a_mistyped_experiment_is_not_taken_for_a_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "exp").mkdir()
    assert hub.names_a_model("openai/whisper-small")
    assert not any(map(hub.names_a_model, ["exp", "exp/demmo", "demo", "/a/b"]))
