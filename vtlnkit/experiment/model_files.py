"""An acoustic model in a folder: `model.json` holds the topology and `model.npz` the numbers."""

from pathlib import Path
from typing import Any

from vtlnkit.arrays import Arrays
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.topology import Topology
from vtlnkit.store.array_files import read_arrays, write_arrays
from vtlnkit.store.atomic import read_json, write_json
from vtlnkit.store.versions import FORMAT, require_format


def describe_topology(topology: Topology) -> dict[str, Any]:
    return {
        "lexicon": topology.lexicon,
        "units": topology.units,
        "silence": topology.silence,
        "short_pause": topology.short_pause,
        "densities": topology.densities,
    }


def model_arrays(model: AcousticModel) -> Arrays:
    mixtures = model.mixtures
    return {
        "weights": mixtures.weights,
        "means": mixtures.means,
        "variances": mixtures.variances,
        "stay": model.stay,
    }


def model_from(topology: Topology, arrays: Arrays) -> AcousticModel:
    mixtures = Mixtures(arrays["weights"], arrays["means"], arrays["variances"])
    return AcousticModel(topology, mixtures, arrays["stay"])


def write_topology(folder: Path, topology: Topology) -> None:
    write_json(folder / "model.json", {"format": FORMAT, **describe_topology(topology)})


def write_model(folder: Path, model: AcousticModel) -> None:
    write_arrays(folder / "model.npz", model_arrays(model))
    write_topology(folder, model.topology)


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
    return model_from(read_topology(folder), read_arrays(folder / "model.npz"))
