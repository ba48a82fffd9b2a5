"""Whatever is kept between runs is kept under a digest of the source that it came from."""

import shutil

import pytest

from gridrisk import build
from gridrisk.risk.kernel import run_faults

KERNEL = "gridrisk.risk.kernel"


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Change a file in a copy of the package, and say which of the two digests that changed."""
    package = shutil.copytree(build._PACKAGE, tmp_path / "gridrisk", ignore=shutil.ignore_patterns("__py*"))
    monkeypatch.setattr(build, "_PACKAGE", package)

    def digests():
        return {"kernel": build.module_digest.__wrapped__(KERNEL), "study": build.source_digest.__wrapped__()}

    def changed(file, old, new):
        before, text = digests(), (package / file).read_bytes()
        assert old.encode() in text
        (package / file).write_bytes(text.replace(old.encode(), new.encode()))
        return {name for name, digest in digests().items() if digest != before[name]}

    return changed


@pytest.mark.parametrize(
    ("file", "old", "new", "stale"),
    [
        (
            "risk/sampling.py",
            "    ohms: Floats\n    earth_ohms",
            "    earth_ohms: Floats\n    ohms",
            "kernel study",
        ),
        ("faults/solve.py", "shared + r_earth", "shared", "kernel study"),  # imported as a module
        ("protection/curves.py", "raised - 1", "raised", "kernel study"),  # imported through another
        ("risk/costs.py", "2 - opened", "2 + opened", "study"),
        ("planning/prices.toml", "each =", "each  =", "study"),
        ("risk/kernel.py", "\n", "\r\n", ""),
    ],
)
def test_an_edit_makes_stale_just_what_depends_on_it(edit, file, old, new, stale):
    assert edit(file, old, new) == set(stale.split())


def test_a_kernel_is_kept_under_its_digest():
    assert run_faults.py_func.__qualname__.endswith(build.module_digest(KERNEL))
