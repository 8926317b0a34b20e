"""The tables that a normaliser leaves."""

from vtlnkit.corpus.formant_table import FORMANTS
from vtlnkit.experiment.vowels.dataset import VowelData
from vtlnkit.normalize.vowels.methods import Normalized
from vtlnkit.report.delimited import delimited

NORMALIZED, SPEAKERS = "normalized.csv", "speakers.csv"


def normalized_files(data: VowelData, result: Normalized) -> dict[str, bytes]:
    """A row for each token, and a row for each speaker, both in the order of the input."""
    absent = [None] * (len(FORMANTS) - result.formants.shape[1])
    tokens = (
        [row.speaker, row.vowel, *values, *absent]
        for row, values in zip(data.rows, result.formants.tolist(), strict=True)
    )
    speakers = (
        [name, row.group, *(values[index] for values in result.parameters.values())]
        for index, (name, row) in enumerate(data.speakers.items())
    )
    return {
        NORMALIZED: delimited(["speaker", "vowel", *FORMANTS], tokens).encode(),
        SPEAKERS: delimited(["speaker", "group", *result.parameters], speakers).encode(),
    }
