import pytest

from gridrisk import Project
from support.databases import BACKENDS, empty_database
from support.stored import random_network, random_results, store_network, store_results, store_uncertainty


@pytest.fixture(params=BACKENDS)
def backend(request):
    return request.param


@pytest.fixture
def db(backend, tmp_path):
    """An empty database."""
    with empty_database(backend, tmp_path) as address:
        yield address


@pytest.fixture
def project(db):
    """``db`` with two versions of "a" and one of "b"; studies 1 and 3 are of a's versions, and 2 is of b."""
    store_network(db, random_network("a"), random_network("a", seed=1), random_network("b", seed=2))
    for seed, (name, version) in enumerate((("a", 1), ("b", 1), ("a", 2)), start=1):
        store_results(db, name, random_results(seed=seed), version)
    store_uncertainty(db, study_id=1)
    return Project(db)
