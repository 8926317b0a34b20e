"""The files of networks: a hybrid's weights, a pretrained model's name, and encoded speech."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.errors import UserError
from vtlnkit.experiment.model_files import read_topology, write_topology
from vtlnkit.hmm.topology import Topology
from vtlnkit.neural.hub import Pretrained, find_model, require_extra
from vtlnkit.neural.settings import NetworkSettings
from vtlnkit.recognizer.hybrid import NetworkInput, NetworkScorer
from vtlnkit.store.atomic import read_json, write_bytes, write_json
from vtlnkit.store.versions import FORMAT, require_format

WEIGHTS = "network.safetensors"
ENCODER = "encoder.json"
PRETRAINED = "pretrained.json"


def write_pretrained(path: Path, model: Pretrained) -> None:
    write_json(path, {"format": FORMAT, **asdict(model)}, indent=1)


def read_pretrained(path: Path) -> Pretrained:
    """The model at the revision that was used, whatever the hub's newest one is now."""
    stored = require_format(read_json(path), path)
    return find_model(stored["name"], stored["revision"])


def write_network(
    folder: Path,
    topology: Topology,
    transitions: Floats,
    weights: Arrays,
    reader: NetworkInput,
) -> None:
    from safetensors.numpy import save

    write_topology(folder, topology)
    assert reader.prior is not None
    others = {"transitions": transitions, "input_moments": reader.prior}
    write_bytes(folder / WEIGHTS, save(others | weights))
    if reader.encoder:
        write_pretrained(folder / ENCODER, reader.encoder)


def read_network(folder: Path, settings: NetworkSettings) -> NetworkScorer:
    require_extra(f"{folder}: a hybrid")
    from safetensors import SafetensorError
    from safetensors.numpy import load

    topology, path = read_topology(folder), folder / WEIGHTS
    try:
        weights = load(path.read_bytes())
        transitions, prior = weights.pop("transitions"), weights.pop("input_moments")
        # The search is compiled, and checks no index.
        shapes: Sequence[object] = transitions.shape, weights["log_prior"].shape
        if shapes != ((len(topology.densities), 2), (topology.density_count,)):
            raise ValueError("it is of other states than model.json")
        if not all(np.isfinite(array).all() for array in (transitions, prior, *weights.values())):
            raise ValueError("some weights are not numbers")
    except (SafetensorError, ValueError, KeyError) as error:
        raise UserError(f"{path}: is damaged: {error}. Restore it, or train again.") from None
    encoder = read_pretrained(folder / ENCODER) if settings.encoder else None
    return NetworkScorer(topology, transitions, NetworkInput(encoder, settings, prior), weights)
