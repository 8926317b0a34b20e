import base64

import pytest

from vtlnkit.report.curves import Curve, Reference, curve_panel, fitting_scale


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        ("1 1.1 1.2", "linear"),
        ("-5 0 5 20", "linear"),
        ("1 5 9 13", "linear"),
        ("8 1 2 4", "log"),
        ("0 1 10", "symlog"),
        ("clean 20 10", "categorical"),
        ("1 10 inf", "categorical"),
        ("3", "categorical"),
    ],
)
def test_the_axis_fits_the_values(values, scale):
    assert fitting_scale(values.split()) == scale


@pytest.mark.parametrize("values", [["0", "3", "300"], ["one", "$two$", "three"]])
def test_a_panel_names_the_values_and_survives_gaps(values):
    curve = Curve("#123456", [5, None, 9], [(4, 6), None, None])
    panel = curve_panel(
        values, [curve], [Reference("#abcdef", 7)], title="t", setting="s", measure="m"
    )
    svg = base64.b64decode(panel.source.partition(",")[2]).decode()
    assert all(part in svg for part in ("#123456", "#abcdef", *(f">{v}<" for v in values)))
