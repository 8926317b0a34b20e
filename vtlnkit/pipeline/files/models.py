"""An acoustic model in a folder: `model.json` holds the topology and `model.npz` the numbers."""

from pathlib import Path
from typing import Any

from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.topology import Topology
from vtlnkit.pipeline.files.atomic import read_arrays, read_json, write_arrays, write_json
from vtlnkit.pipeline.files.versions import FORMAT, require_format


def describe_topology(topology: Topology) -> dict[str, Any]:
    return {
        "lexicon": topology.lexicon,
        "units": topology.units,
        "silence": topology.silence,
        "short_pause": topology.short_pause,
        "densities": topology.densities,
    }


def write_model(folder: Path, model: AcousticModel) -> None:
    mixtures = model.mixtures
    arrays = {"weights": mixtures.weights, "means": mixtures.means, "variances": mixtures.variances}
    write_arrays(folder / "model.npz", {**arrays, "stay": model.stay})
    write_json(folder / "model.json", {"format": FORMAT, **describe_topology(model.topology)})


def read_topology(folder: Path) -> Topology:
    data = require_format(read_json(folder / "model.json"), folder / "model.json")
    return Topology(
        {word: tuple(map(tuple, variants)) for word, variants in data["lexicon"].items()},
        {unit: tuple(states) for unit, states in data["units"].items()},
        tuple(data["silence"]),
        tuple(data["short_pause"]),
        tuple(data["densities"]),
    )


def read_model(folder: Path) -> AcousticModel:
    topology, arrays = read_topology(folder), read_arrays(folder / "model.npz")
    mixtures = Mixtures(arrays["weights"], arrays["means"], arrays["variances"])
    return AcousticModel(topology, mixtures, arrays["stay"])
