"""An acoustic model in a folder: `model.json` holds the topology and `model.npz` the numbers.

A model with a context tree stores only the Gaussians that it uses, density after density, with
`sizes` to say how many each density has. Any other stores them as (densities, mixtures, ...).
"""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from vtlnkit.arrays import Arrays
from vtlnkit.errors import UserError
from vtlnkit.frontend.splicing import Projection
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.topology import ContextTree, Topology
from vtlnkit.store.array_files import read_arrays, write_arrays
from vtlnkit.store.atomic import read_json, write_json
from vtlnkit.store.versions import FORMAT, require_format


def describe_topology(topology: Topology) -> dict[str, Any]:
    described: dict[str, Any] = {
        "lexicon": topology.lexicon,
        "units": topology.units,
        "silence": topology.silence,
        "short_pause": topology.short_pause,
        "densities": topology.densities,
    }
    if (tree := topology.tree) is not None:
        described["tree"] = {
            # References and questions count the units in this order.
            "unit_names": topology.unit_names,
            "roots": tree.roots.tolist(),
            "nodes": tree.nodes.tolist(),
            "questions": [np.flatnonzero(question).tolist() for question in tree.questions],
            "crosses_words": tree.crosses_words,
        }
    if topology.learnt_weights:
        learnt = topology.learnt_weights.items()
        described["pronunciations"] = [[*said, *weights] for said, weights in learnt]
        described["pause_probability"] = topology.pause_probability
    return described


def topology_from(described: dict[str, Any]) -> Topology:
    """The inverse of `describe_topology`. Raises ValueError if the parts do not fit together."""
    tree = described.get("tree")
    names = tree["unit_names"] if tree else described["units"]
    topology = Topology(
        {word: tuple(map(tuple, variants)) for word, variants in described["lexicon"].items()},
        {name: tuple(described["units"][name]) for name in names},
        tuple(described["silence"]),
        tuple(described["short_pause"]),
        tuple(described["densities"]),
        tree and _tree_from(tree, len(described["densities"])),
        {
            (word, tuple(units)): (log_probability, pause)
            for word, units, log_probability, pause in described.get("pronunciations", ())
        },
        described.get("pause_probability", 0.5),
    )
    states = [*chain(*topology.units.values()), *topology.silence, *topology.short_pause]
    spelt = list(chain(*topology.lexicon.values()))
    _require(
        all(0 <= state < len(topology.densities) for state in states)
        and all(topology.units.values())
        and min(topology.densities) >= 0,
        "its units have states that it lacks",
    )
    _require(
        all(spelt)
        and all(topology.lexicon.values())
        and topology.units.keys() >= set(chain(*spelt)),
        "its lexicon has units that it lacks",
    )
    pauses = [topology.pause_probability, *(pause for _, pause in topology.learnt_weights.values())]
    _require(all(0 < pause < 1 for pause in pauses), "a pause's probability is not between 0 and 1")
    if topology.tree is not None:
        _require(
            topology.tree.roots.shape == topology.unit_states.shape,
            "its context tree is of other units",
        )
    return topology


def _require(condition: object, problem: str) -> None:
    """Compiled code checks no index, so a model is checked as it is read."""
    if not condition:
        raise ValueError(problem)


def _tree_from(described: dict[str, Any], states: int) -> ContextTree:
    roots = np.array(described["roots"], np.int32)
    nodes = np.array(described["nodes"], np.int32).reshape(-1, 4)
    values = np.arange(max(len(roots) + 1, 4))
    questions = np.array([np.isin(values, asked) for asked in described["questions"]], bool)
    references, children = np.append(roots, nodes[:, 2:]), nodes[:, 2:]
    _require(
        ((references >= -states) & (references < len(nodes))).all()
        and ((children < 0) | (children > np.arange(len(nodes))[:, None])).all()
        and ((nodes[:, :2] >= 0) & (nodes[:, :2] < (3, len(questions)))).all(),
        "its context tree refers to nodes, questions or states that it lacks",
    )
    return ContextTree(roots, nodes, questions.reshape(-1, len(values)), described["crosses_words"])


def model_arrays(model: AcousticModel) -> Arrays:
    mixtures = model.mixtures
    arrays: Arrays = {
        "weights": mixtures.weights,
        "means": mixtures.means,
        "variances": mixtures.variances,
    }
    if model.topology.tree is not None:
        arrays = {"sizes": mixtures.sizes, **dict(zip(arrays, mixtures.rows(), strict=True))}
    arrays["stay"] = model.stay
    if (projection := model.projection) is not None:
        splicing = np.array([projection.context, projection.static_size])
        arrays |= {"projection": projection.matrix, "splicing": splicing}
    return arrays


def model_from(topology: Topology, arrays: Arrays) -> AcousticModel:
    """The inverse of `model_arrays`. Raises ValueError if the parts do not fit together."""
    weights, means, variances = arrays["weights"], arrays["means"], arrays["variances"]
    sizes, disagree = (
        arrays.get("sizes"),
        "its arrays disagree in shape with each other or with model.json",
    )
    _require(
        means.shape == variances.shape and means.shape[:-1] == weights.shape and means.size,
        disagree,
    )
    if sizes is None:
        mixtures = Mixtures(weights, means, variances)
    else:
        _require(sizes.ndim == 1 and sizes.min() > 0 and weights.shape == (sizes.sum(),), disagree)
        mixtures = Mixtures.from_rows(sizes, weights, means, variances)
    _require(mixtures.weights.shape[:-1] == (topology.density_count,), disagree)
    _require(arrays["stay"].shape == (len(topology.densities),), disagree)
    projection = None
    if "projection" in arrays:
        (context, static_size), matrix = arrays["splicing"].tolist(), arrays["projection"]
        _require(
            context >= 0 and matrix.shape == (means.shape[-1], (2 * context + 1) * static_size),
            disagree,
        )
        projection = Projection(context, static_size, matrix)
    return AcousticModel(topology, mixtures, arrays["stay"], projection)


def write_topology(folder: Path, topology: Topology) -> None:
    write_json(folder / "model.json", {"format": FORMAT, **describe_topology(topology)})


def write_model(folder: Path, model: AcousticModel) -> None:
    write_arrays(folder / "model.npz", model_arrays(model))
    write_topology(folder, model.topology)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise UserError(f"{path}: is damaged: {cause}. Restore it, or train again.") from None


def read_topology(folder: Path) -> Topology:
    path = folder / "model.json"
    described = read_json(path)
    with _reading(path):
        return topology_from(require_format(described, path))


def read_model(folder: Path) -> AcousticModel:
    topology, arrays = read_topology(folder), read_arrays(folder / "model.npz")
    with _reading(folder / "model.npz"):
        return model_from(topology, arrays)
