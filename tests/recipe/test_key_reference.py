import runpy

from experiment.workbench import CHECKOUT


def test_the_key_reference_is_current():
    script = runpy.run_path(str(CHECKOUT / "scripts/key_reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["current_page"](), "run `make docs`"
