import subprocess
import sys

import numpy as np
import pytest

import vtlnkit


def test_the_package_and_the_command_line_load_without_numpy():
    code = "import sys, vtlnkit.cli.main; vtlnkit.UserError; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_the_exported_names():
    assert [getattr(vtlnkit, name).__name__ for name in vtlnkit.__all__] == vtlnkit.__all__
    assert set(dir(vtlnkit)) >= set(vtlnkit.__all__)
    assert not hasattr(vtlnkit, "Planner")


def test_a_word_exports_to_hmmlearn(finished):
    system = vtlnkit.load_system(finished.out, "grid")
    seven, plain = system.to_hmmlearn("SEVEN"), system.to_hmmlearn("SEVEN", normalized=False)
    assert seven.n_components == 8
    assert not np.array_equal(seven.means_, plain.means_)
    frames = seven.means_[:, 0].repeat(3, axis=0)
    assert seven.score(frames) > system.to_hmmlearn("TWO").score(frames)
    with pytest.raises(vtlnkit.UserError, match="no word 'TEN'"):
        system.to_hmmlearn("TEN")
