import pytest

from support.cyme import Export, imported


@pytest.fixture
def model():
    return Export()


@pytest.fixture
def read(tmp_path):
    """Imports a synthetic export of one network. Its tables come back indexed by id."""

    class Imported:
        def __init__(self, export, **options):
            (self.network,) = imported(export.write(tmp_path / "export"), format="cyme", **options)

        def __getattr__(self, table):
            return self.network[table].set_index("id")

        def noted(self, words):
            """The ids of the assumptions and warnings that have these words."""
            fitting = [each for each in self.network.assumptions if words in each.what]
            return [name for each in fitting for name in each.ids or [each.value]]

    return Imported
