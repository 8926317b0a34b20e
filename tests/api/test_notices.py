"""Messages from the Python API name its arguments, and not the command's flags."""

import pytest

from vtlnkit import UserError, estimate_warps, run_recipe
from vtlnkit.api.notices import names_arguments, warn


@names_arguments({"--speakers folder or all": "`same_speaker=True`"})
def say(text, *, out=None, reference=None, reference_where=None, keep_missing=False):
    warn(text)


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        (
            "Give them together (--speakers folder or all).",
            "Give them together (`same_speaker=True`).",
        ),
        ("Use --reference-where or --reference.", "Use `reference_where` or `reference`."),
        (
            "It's the model's --out; use --keep-missing",
            "It's the model's `out`; use `keep_missing=True`",
        ),
        ("a/--out: --out.wav --outer 'x --out y' `vtlnkit run --out x` --qos=short", None),
    ],
)
def test_flags_become_arguments_and_other_text_stays(written, shown):
    with pytest.warns(UserWarning) as caught:
        say(written)
        warn("--out")
    assert [str(warning.message) for warning in caught] == [shown or written, "--out"]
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
