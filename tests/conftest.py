import os

import pyarrow.parquet as pq
import pytest
from hypothesis import settings

import modmap

# No test may find real credentials, or ask the machine's metadata service for some.
os.environ.pop("AWS_PROFILE", None)
os.environ.update(
    AWS_ACCESS_KEY_ID="dummy-access-id",
    AWS_SECRET_ACCESS_KEY="dummy-secret-value",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def planted():
    """Links and planted modules, large enough for several parts and for contraction."""
    return modmap.generate(nodes=22_000, modules=150, variation=0.6, mixing=0.15)


@pytest.fixture(scope="session")
def planted_file(planted, tmp_path_factory):
    path = tmp_path_factory.mktemp("planted") / "links.parquet"
    pq.write_table(planted[0], path, row_group_size=30_000)
    return path


@pytest.fixture(scope="session")
def planted_map(planted):
    """The map that any other way of running the same job must reproduce."""
    return modmap.layout(planted[0], iterations=80, quiet=True)


@pytest.fixture
def small_file(tmp_path):
    path = tmp_path / "small.parquet"
    pq.write_table(modmap.generate(nodes=120, modules=4, degree=6)[0], path)
    return path
