import numpy as np
import pytest
from decoder.enumeration import Case

from vtlnkit.decoder.acoustic_lookahead import acoustic_lookahead


@pytest.mark.parametrize("context", ["cross-word", "word", "none"])
def test_the_lookahead_is_the_best_continuation_over_the_trees_own_steps(context):
    case = Case(3, context)
    (nodes, arcs, pauses), size = case.network.tree, case.scores.shape[1]
    steps = np.where(np.eye(size), 0.0, -np.inf)
    for number, node in enumerate(nodes):
        origins = [number, node["junction"]] if node["junction"] >= 0 else [number]
        for origin in nodes[[*origins, *pauses[: 2 * node["before_pause"]]]]:
            for target in arcs["density"][origin["first_arc"] : origin["stop_arc"]]:
                if node["state"] >= 0 and target != node["density"]:
                    steps[node["density"], target] = -1.5
    expected = [np.zeros(size)]
    for frame in case.scores[::-1]:
        onward = frame + expected[0]
        expected.insert(0, (steps + onward - onward.max()).max(axis=1))
    found = acoustic_lookahead(case.network.density_graph, case.scores, 1.5)
    assert found == pytest.approx(np.array(expected), abs=1e-4)
