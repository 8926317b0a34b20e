"""whisper-tiny, for the tests that need a pretrained model."""

import pytest

from vtlnkit.errors import UserError
from vtlnkit.neural import hub

TINY = "openai/whisper-tiny"

needs_extra = pytest.mark.skipif(not hub.is_installed(), reason=f"needs PyTorch: {hub.INSTALL}")


def tiny_whisper():
    try:
        (model := hub.find_model(TINY)).folder()
    except UserError as error:
        pytest.skip(f"needs a pretrained model: {error}")
    return model
