import pytest

import gridrisk
from gridrisk.files.importing import ImportOptions
from gridrisk_importers import cim


@pytest.fixture
def read(tmp_path):
    """The importer's own networks, before their gaps are filled."""

    def networks(model, *feeders):
        return list(cim.read(model.write(tmp_path / "model.xml"), ImportOptions(feeders=feeders)))

    return networks


@pytest.fixture
def row(read):
    """One row of the one network."""
    return lambda model, table, id: read(model)[0][table].set_index("id").loc[id]


@pytest.fixture
def imported(tmp_path):
    """The one network, as a user gets it."""

    def network(model, **options):
        (one,) = gridrisk.read_file(model.write(tmp_path / "model.xml"), **options)
        return one

    return network
