import pytest

from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec


@pytest.fixture
def tree(tmp_path):
    """Writes {relative path: text or bytes} into the test's folder, and returns that."""

    def write(files):
        for name, content in files.items():
            path = tmp_path / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path

    return write


@pytest.fixture
def load(tmp_path):
    def load(corpus, path=None, **settings):
        spec = CorpusSpec(corpus=corpus, path=path, **settings)
        return load_corpus(spec, cache=tmp_path / "cache")

    return load
