from corpus.conftest import load, tree  # noqa: F401
from experiment.fixtures import bench, finished, fresh  # noqa: F401
