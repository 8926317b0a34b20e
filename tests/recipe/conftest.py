from experiment.fixtures import bench, finished, fresh  # noqa: F401
