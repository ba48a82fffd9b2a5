"""Finding the files of one model, by what they hold."""

import re
from contextlib import ExitStack
from difflib import SequenceMatcher
from pathlib import Path
from typing import NoReturn

from gridrisk.errors import InputError, Problem
from gridrisk.inputs.text import decoded, legible, marked_encoding, squeezed
from gridrisk.messages import msg

from ..containers import ModelFile, model_files
from ..xml_files import opening
from .ascii_export import BLOCK, read_export
from .records import Model
from .study_file import read_study
from .vocabulary import BLOCK_KINDS, LINES, TWO_WINDING

_SUFFIXES = (".txt", ".sxst")
_NOT_READ = {".mdb": "An Access database", ".accdb": "An Access database", ".xst": "A study without its data"}
_EXPORT = (
    "In CYME, save the study as self-contained (.sxst), or export its network, equipment and loads as text"
)
_PART_OF_KIND = {"Section": "network", "CustomerLoads": "load", "Load": "load"}
_SIGN = re.compile(r'CYME_VERSION\s*=|^[ \t"]*FORMAT_\w+\s*=', re.IGNORECASE | re.MULTILINE)


def holds_model(path: Path) -> bool:
    """Whether the path is CYME's. What cannot be opened is for another format to explain."""
    if path.is_file() and path.suffix.lower() in (".sxst", *_NOT_READ):
        return True
    try:
        with model_files(path, _SUFFIXES) as files:
            return any(_is_study(each) or _is_export(each) for each in files)
    except InputError:
        return False


def read_records(path: Path, code_page: str) -> Model:
    """The model at a path. One file of an export brings the other parts from its folder."""
    if path.is_file() and (what := _NOT_READ.get(path.suffix.lower())):
        _refuse(path, f"{what} is not read", _EXPORT)
    model = Model(legible(str(path)), legible(path.resolve().name if path.is_dir() else path.stem))
    with model_files(path, _SUFFIXES) as files:
        studies = [each for each in files if _is_study(each)]
        texts = {
            each.place: decoded(each.read(), each.place, code_page)[0] for each in files if _is_export(each)
        }
        if any("network" in _parts(text) for text in texts.values()) or (texts and not studies):
            model.notes.skip(msg("cyme.other_files"), ids=[Path(each.place).name for each in studies])
        elif len(studies) == 1:
            read_study(studies[0], model)
            texts = {}
        elif studies:
            _refuse(path, f"There are {len(studies)} studies here", "Give one of them")
        else:
            _refuse(path, "There is no CYME export or study here", _EXPORT)
    if list(texts) == [model.place]:
        texts |= _other_parts(path, texts[model.place], code_page)
    for place, text in texts.items():
        read_export(text, place, model)
    _check_parts(path, model)
    return model


def _is_study(file: ModelFile) -> bool:
    return file.place.lower().endswith(".sxst") or opening(file)[0] == "Cyme"


def _is_export(file: ModelFile) -> bool:
    start = file.start()
    text = re.sub(r"\r+", "\n", start.decode(marked_encoding(start) or "latin-1", "replace")).lstrip("\ufeff")
    blocks = {squeezed(name) for name in BLOCK.findall(text)}
    return bool(_SIGN.search(text)) and not blocks.isdisjoint({"general", *BLOCK_KINDS})


def _parts(text: str) -> set[str]:
    kinds = {BLOCK_KINDS.get(squeezed(name), "") for name in BLOCK.findall(text.replace("\r", "\n"))}
    return {"equipment" if kind.endswith("DB") else _PART_OF_KIND.get(kind, "") for kind in kinds} - {""}


def _other_parts(path: Path, text: str, code_page: str) -> dict[str, str]:
    """The files beside this one that hold what it lacks. Of several, the one with the nearest name."""
    lacking = {"network", "equipment", "load"} - _parts(text)
    beside = sorted(path.parent.iterdir()) if lacking else []
    texts: dict[Path, str] = {}
    with ExitStack() as stack:
        for each in beside:
            if each != path and each.suffix.lower() in (".txt", path.suffix.lower()) and each.is_file():
                for file in filter(_is_export, stack.enter_context(model_files(each, ()))):
                    texts[each] = decoded(file.read(), file.place, code_page)[0]
    parts = {each: _parts(other) for each, other in texts.items()}
    chosen = []
    for part in sorted(lacking):
        fitting = [each for each in texts if part in parts[each] and parts[each] <= lacking]
        likeness = {
            each: SequenceMatcher(None, path.name.lower(), each.name.lower()).ratio() for each in fitting
        }
        nearest = [each for each in fitting if likeness[each] == max(likeness.values())]
        if nearest[1:]:
            names = " and ".join(each.name for each in nearest[:2])
            _refuse(path, f"Both {names} could be its {part} file", "Put one export in a folder of its own")
        chosen += nearest
    return {legible(str(each)): texts[each] for each in chosen}


def _check_parts(path: Path, model: Model) -> None:
    kinds = {kind for kind, records in model.records.items() if records}
    has_equipment = any(kind.endswith("DB") for kind in kinds) or kinds.isdisjoint((*LINES, *TWO_WINDING))
    present = {"sections": "Section" in kinds, "equipment": has_equipment, "loads": "CustomerLoads" in kinds}
    if lacking := [part for part, there in present.items() if not there]:
        remedy = "Export the network, the equipment and the loads, and keep them in one folder or study"
        _refuse(path, f"The model has no {' and no '.join(lacking)}", remedy)


def _refuse(path: Path, message: str, remedy: str) -> NoReturn:
    raise InputError(Problem(message, remedy, file=legible(str(path))))
