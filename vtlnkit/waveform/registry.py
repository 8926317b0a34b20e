"""The models of the waveform by name."""

import importlib

from vtlnkit.waveform.interface import WaveformModel

TYPES = {
    "sar-hmm": "vtlnkit.waveform.sar.model:SarHmm",
    "bayes-sar-hmm": "vtlnkit.waveform.sar.bayes:BayesSarHmm",
    "ar-slds": "vtlnkit.waveform.slds.model:ArSlds",
    "bayes-ar-slds": "vtlnkit.waveform.variational.bayes:BayesArSlds",
    "scaled-ar-slds": "vtlnkit.waveform.variational.scaled:ScaledArSlds",
}


def find_waveform_model(name: str) -> type[WaveformModel]:
    if name not in TYPES:
        raise ValueError(f"there is no type `{name}`; choose from {', '.join(TYPES)}")
    module, _, attribute = TYPES[name].partition(":")
    return getattr(importlib.import_module(module), attribute)
