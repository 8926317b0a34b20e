from pipeline.fixtures import bench, finished, fresh  # noqa: F401
