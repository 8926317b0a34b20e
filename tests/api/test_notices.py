"""Messages from the Python API name its arguments, and not the command's flags."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from vtlnkit import UserError, estimate_warps, run_recipe
from vtlnkit.api.notices import LoggedProgress
from vtlnkit.cli.flags import as_flag
from vtlnkit.errors import setting, settings_spelt


@pytest.mark.parametrize(
    ("named", "argument", "flag"),
    [
        (["reference_where"], "`reference_where`", "--reference-where"),
        (["executor", "dask"], '`executor="dask"`', "--executor dask"),
        (["allow_commands", True], "`allow_commands=True`", "--allow-commands"),
        (["overrides"], "`overrides`", "--set"),
    ],
)
def test_a_setting_is_a_flag_only_on_the_command_line_and_in_its_threads(named, argument, flag):
    with settings_spelt(as_flag), ThreadPoolExecutor() as threads:
        assert threads.submit(setting, *named).result() == flag
    assert setting(*named) == argument


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(UserWarning, match="doubt") as caught:
        LoggedProgress().warn("doubt")
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"overrides": {"model.mixture": 2}}, "^`overrides` model.mixture=2: .*`mixtures`"),
        ({"systems": "gird"}, "^`systems` gird: "),
        ({"scheduler": "localhost:1"}, '^`scheduler` names .* with `executor="dask"`'),
    ],
)
def test_run_recipe_names_its_arguments(finished, tmp_path, arguments, message):
    with pytest.raises(UserError, match=message):
        run_recipe(finished.out / "recipe.resolved.yaml", out=tmp_path, **arguments)


def test_estimate_warps_names_its_arguments(finished):
    with pytest.raises(UserError, match=r"^`reference_where`: .* unknown field 'site'"):
        estimate_warps(finished.root / "women.csv", reference_where={"site": "Leeds"})
