"""The stated limits on input, shared by every importer. Each is checked before the work that it bounds."""

import zipfile
from pathlib import Path

from gridrisk.errors import InputError, Problem

SETTINGS_MB = 5
TABLE_MB = 200
WORKBOOK_UNPACKED_MB = 1_000
MODEL_MB = 500
GEODATABASE_MB = 50_000
GEODATABASE_UNPACKED_MB = 200_000
ARCHIVE_FILES = 10_000
ARCHIVE_DEPTH = 3
INCLUDE_DEPTH = 20
CIM_OBJECTS = 3_000_000
CIM_ATTRIBUTES = 200_000
XML_DEPTH = 100
XML_TAG_MB = 2
XML_ELEMENTS = 10_000_000
ELEMENTS = 1_000_000
COLUMNS = 500
TEXT_CHARACTERS = 255
# A number closer to 0 than this would overflow where it divides.
NEGLIGIBLE = 1e-30


def check_size(path: Path, limit_mb: float) -> None:
    """Refuse a file that is larger than ``limit_mb``."""
    if path.stat().st_size > limit_mb * 1e6:
        raise InputError(
            Problem(f"The file is over the limit of {limit_mb:g} MB", "Split it up", file=str(path))
        )


def check_archive(path: Path, unpacked_mb: float) -> None:
    """Refuse a zip archive that is damaged, holds too many files or unpacks to over ``unpacked_mb``."""
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = [member.file_size for member in archive.infolist()]
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        message = f"The file is damaged, locked with a password or not what its name says: {error}"
        raise InputError(Problem(message, "Save or download it again", file=str(path))) from None
    check_count(len(sizes), "files in the archive", str(path), ARCHIVE_FILES)
    if sum(sizes) > unpacked_mb * 1e6:
        message = f"The file unpacks to {sum(sizes) / 1e6:,.0f} MB, over the limit of {unpacked_mb:,g} MB"
        raise InputError(Problem(message, "Split it up", file=str(path)))


def check_count(count: int, what: str, file: str | None = None, limit: int | None = None) -> None:
    """Refuse more than ``limit`` things; by default, more than the ``ELEMENTS`` that one table may hold."""
    limit = ELEMENTS if limit is None else limit
    if count > limit:
        message = f"The number of {what} is over the limit of {limit:,}"
        raise InputError(Problem(message, "Split it up", file=file))
