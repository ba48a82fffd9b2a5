"""Phases that part at one bus and meet again at another, as where each has its own fuse and regulator.

They are one route, with one length and one set of devices, so they are laid side by side as one.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

from gridrisk.arrays import Complexes, Floats

from .spans import Span


@dataclass(frozen=True, eq=False)
class Piece:
    """The live part of a span between two buses of the network. The matrices' rows are ``phases``."""

    span: Span
    phases: str
    z_ohm: Complexes
    c_nf: Floats
    km: float
    neutrals: frozenset[str] = frozenset()


@dataclass
class _Strand:
    buses: list[str]
    pieces: list[Piece]

    @property
    def phases(self) -> set[str]:
        return {phase for piece in self.pieces for phase in piece.phases}


def side_by_side(pieces: list[Piece]) -> tuple[list[Piece], dict[str, str]]:
    """The pieces with each strand moved onto the buses of the longest beside it, and the buses replaced."""
    moved: dict[Piece, list[Piece]] = {}
    replaced: dict[str, str] = {}
    for strands in _strands(pieces).values():
        longest, *others = sorted(strands, key=lambda strand: -len(strand.pieces))
        taken = longest.phases
        for strand in others:
            if not strand.phases & taken:
                taken |= strand.phases
                replaced |= zip(strand.buses[1:-1], longest.buses[1:], strict=False)
                moved |= _laid_along(strand, longest.buses)
    return [each for piece in pieces for each in moved.get(piece, [piece])], replaced


def _strands(pieces: list[Piece]) -> dict[tuple[str, str], list[_Strand]]:
    """The unbranched runs of one or two phases, by their end buses."""
    at: dict[str, list[Piece]] = defaultdict(list)
    for piece in (each for each in pieces if not each.span.open_at):
        for bus in piece.span.buses:
            at[bus].append(piece)
    passing = {bus for bus, two in at.items() if len(two) == 2 and set(two[0].phases) == set(two[1].phases)}
    found = defaultdict(list)
    for start in (bus for bus in at if bus not in passing):
        for piece in (each for each in at[start] if len(each.phases) < 3):
            strand = _Strand([start, piece.span.other(start)], [piece])
            while (end := strand.buses[-1]) in passing:
                strand.pieces.append(next(each for each in at[end] if each is not strand.pieces[-1]))
                strand.buses.append(strand.pieces[-1].span.other(end))
            if start < end:
                found[start, end].append(strand)
    return found


def _laid_along(strand: _Strand, buses: list[str]) -> dict[Piece, list[Piece]]:
    """Each piece between the new buses. Where the strand is shorter, bare conductors finish it."""
    steps = list(pairwise(buses))
    laid = {}
    for piece, near, step in zip(strand.pieces, strand.buses, steps, strict=False):
        ends = step if piece.span.buses[0] == near else step[::-1]
        laid[piece] = [replace(piece, span=replace(piece.span, buses=ends))]
    last = strand.pieces[-1]
    for step in steps[len(strand.pieces) :]:
        bare = replace(last.span, elements=[], buses=step, steps=[])
        laid[last].append(Piece(bare, last.phases, last.z_ohm * 0, last.c_nf * 0, 0))
    return laid
