"""Hybrids and pretrained recognisers as stages hold them."""

from dataclasses import dataclass
from typing import Any

from vtlnkit.experiment.dataset import Dataset
from vtlnkit.experiment.network_files import PRETRAINED, read_network, write_pretrained
from vtlnkit.experiment.stages.inputs import Source
from vtlnkit.experiment.stages.networks import encoded_source
from vtlnkit.experiment.stages.passes import HmmPass, Pass
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.neural.hub import Pretrained
from vtlnkit.neural.settings import PretrainedSettings
from vtlnkit.recognizer.combined import CombinedRecognizer
from vtlnkit.recognizer.grammar import Search
from vtlnkit.recognizer.hmm_recognizer import HmmRecognizer
from vtlnkit.recognizer.hybrid import NetworkInput
from vtlnkit.recognizer.joint_search import JointSettings
from vtlnkit.recognizer.pretrained import PretrainedRecognizer
from vtlnkit.store.keys import Fields
from vtlnkit.store.stages import Stage, Store


@dataclass(frozen=True)
class PretrainedPass(Pass):
    """A pass by a pretrained recogniser. Its stage holds only the model's name and revision."""

    pretrained: Pretrained
    settings: PretrainedSettings

    @classmethod
    def of(cls, store: Store, model: Pretrained, settings: PretrainedSettings) -> "PretrainedPass":
        stage = store.stage(
            "train",
            "pretrained",
            model.name,
            version=1,
            settings={"name": model.name, "revision": model.revision},
            inputs={},
            build=lambda job: write_pretrained(job.folder / PRETRAINED, model),
            size=0,
        )
        return cls(stage, model, settings)

    @property
    def key(self) -> Fields:
        return Fields(self.settings, PretrainedSettings.model_fields.keys() - {"revision"})

    def load(self) -> PretrainedRecognizer:
        return PretrainedRecognizer(self.pretrained, self.settings)

    def source(
        self, store: Store, data: Dataset, frontend: FrontendSettings, denoised: Stage | None
    ) -> Source:
        return Source(data, frontend, None)

    def decoding_key(self, source: Source, search: Search) -> dict[str, Any]:
        audio = source.data.audio_digest, source.frontend.sample_rate
        inputs = {"model": self.model, "estimates": source.estimates}
        return {"version": 1, "settings": {"audio": audio, "model": self.key}, "inputs": inputs}


@dataclass(frozen=True, kw_only=True)
class NetworkPass(HmmPass):
    reader: NetworkInput

    def load(self) -> HmmRecognizer:
        scorer = read_network(self.model.folder, self.reader.settings)
        return HmmRecognizer(scorer, self.alignment_beam, self.normalizer, self.read_reference())

    def prepared(self, store: Store, source: Source) -> Source:
        return encoded_source(store, source, self.reader, self.model)


@dataclass(frozen=True, kw_only=True)
class CombinedPass(NetworkPass):
    whisper: PretrainedPass
    joint: JointSettings

    @property
    def stages(self) -> list[Stage]:
        return [*super().stages, self.whisper.model]

    def load(self) -> CombinedRecognizer:
        whisper = self.whisper.pretrained, self.whisper.settings
        return CombinedRecognizer.of(super().load(), *whisper, self.joint)

    def decoding_key(self, source: Source, search: Search) -> dict[str, Any]:
        key = super().decoding_key(source, search)
        key["settings"] |= {"whisper": self.whisper.key, "joint": self.joint, "joint_version": 1}
        key["inputs"]["whisper"] = self.whisper.model
        return key
