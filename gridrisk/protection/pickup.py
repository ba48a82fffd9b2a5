"""Ties pick up stranded segments, nearest first, while ratings, phases and voltage allow.

Supply is a forest of nodes, one for each phase, numbered as in ``conductors``. One sweep toward the source
tests it: each node sums the current beyond it, and works out the least voltage that it must get for every
customer beyond it to have enough. Only the nodes that a tie feeds, and the path that feeds it, are swept.
"""

import heapq
from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Bools, Complexes, Floats, Ints
from gridrisk.compiled import allocating_kernel, kernel, part, routine

ROOT, DEAD = -1, -2  # in place of the link that feeds a node
LIVE, ISOLATED, WAITING = -1, -2, -3  # in place of the turn of the tie that feeds a segment
FITS, VOLTAGE, PHASES = -1, -2, -3  # in place of the element that is overloaded
NEVER = 2**40  # a stage, or a step
_ROUNDING = 1e-9


class Circuit(NamedTuple):
    """What ties can feed and be fed by. Nodes are in the order of their segments."""

    first_node: Ints  # of each segment, and the count at the end
    segment_kva: Floats
    segment: Ints  # this and the next five are of each node
    load: Complexes
    least_pu: Floats
    needed: Bools  # a customer takes this phase
    normal_pu: Floats
    first_link: Ints
    links: Ints
    head: Ints  # this and the next four are of each link. The node that it leads to; -1 if it does not exist
    limit_kva: Floats
    gain: Floats
    target_pu: Floats
    compensator: Complexes
    z: Complexes  # [conductor, phase]
    device: Ints  # this and the rest are of each element
    is_tie: Bools
    km: Floats
    spare_kva: Floats
    own_load: Complexes  # of a source, in normal service


class Flow(NamedTuple):
    """How each node is fed."""

    via: Ints
    asks_pu: Floats  # the least voltage that it must have at the start of that link
    current: Complexes  # of each conductor, from its first end


class Work(NamedTuple):
    """One operation: the devices' stages, who feeds each segment, and scratch."""

    stage: Ints  # of each device
    feeder: Ints  # this and the next six are of each segment
    kept_for: Ints  # the turn of the only tie that may take it; else -1
    freed: Ints  # 1 if it could not be parted from the fault when the first tie acted
    barred: Bools  # it would overload something
    step: Ints
    useful: Bools
    entered: Ints
    km: Floats  # this and the next three are of each node. From the tie
    open_until: Ints  # the step from which nothing more is fed through it
    allowed_pu: Floats  # at a root
    on_path: Bools
    full_from: Ints  # of each element: the step from which nothing more is fed through it
    nodes: Ints  # that a tie feeds, parents first
    links: Ints  # that feed them
    path: Ints  # the live nodes that feed the tie
    stack: Ints


class Turn(NamedTuple):
    """One tie's turn: its number, the link of its first phase, the live segment behind it, and the stage."""

    number: int
    link: int
    donor: int
    stage: int


@kernel
def sweep(circuit: Circuit, flow: Flow, allowed_pu: Floats, nodes: Ints) -> int:
    """Bring these nodes, parents first, up to date. Gives the first limit that they break, or ``FITS``."""
    return _sweep(circuit, flow, allowed_pu, nodes)


@routine
def _sweep(circuit: Circuit, flow: Flow, allowed_pu: Floats, nodes: Ints) -> int:
    broken = FITS
    for node in nodes[::-1]:
        via, current = flow.via[node], circuit.load[node]
        if via < 0:
            continue
        for link in circuit.links[circuit.first_link[node] : circuit.first_link[node + 1]]:
            if flow.via[circuit.head[link]] == link:
                current += _sign(link) * flow.current[link // 2]
        flow.current[via // 2] = _sign(via) * current
        if broken == FITS and current.real**2 + current.imag**2 > circuit.limit_kva[via] ** 2 * (
            1 + _ROUNDING
        ):
            broken = via // 6
    for node in nodes[::-1]:
        via, needs_pu = flow.via[node], circuit.least_pu[node]
        for link in circuit.links[circuit.first_link[node] : circuit.first_link[node + 1]]:
            if flow.via[circuit.head[link]] == link:
                needs_pu = max(needs_pu, flow.asks_pu[circuit.head[link]])
        if via < 0:
            flow.asks_pu[node] = needs_pu
            if broken == FITS and needs_pu > allowed_pu[node] + _ROUNDING:
                broken = VOLTAGE
            continue
        conductor, element = via // 2, via // 6
        drop_pu, added = 0.0, -circuit.own_load[element]
        for phase in range(3):
            drop_pu += _sign(via) * (circuit.z[conductor, phase] * flow.current[3 * element + phase]).real
            added += flow.current[3 * element + phase]
        held_pu = (
            circuit.target_pu[via] + _sign(via) * (circuit.compensator[via] * flow.current[conductor]).real
        )
        # No voltage before a regulator makes up for a need above the one that it holds.
        beyond = 1000 * needs_pu * (needs_pu > held_pu + _ROUNDING)
        flow.asks_pu[node] = (needs_pu + drop_pu) / circuit.gain[via] + beyond
        over = added.real**2 + added.imag**2 > circuit.spare_kva[element] ** 2 * (1 + _ROUNDING)
        if broken == FITS and over and added.real > 1e-6:
            broken = element
    return broken


@part
def _sign(link: int) -> int:
    return 1 - 2 * (link % 2)


@allocating_kernel
def serve(
    circuit: Circuit, normal: Flow, flow: Flow, work: Work, off: Ints, ties: Ints, stage: int
) -> tuple[list[int], list[tuple[int, int, int]]]:
    """Cut off some segments, and let the ties, given by their first links, take what they can in turn.

    The result is in ``work.feeder``; ``flow`` ends as it began. Gives the ties that were closed, and for
    each refusal the turn, the limit and the segment.
    """
    dead, beside = _cut(circuit, flow, work, off)
    touched = [work.nodes[:dead].copy(), work.path[: _paths(circuit, flow, work, beside)].copy()]
    _sweep(circuit, flow, work.allowed_pu, touched[1])
    closed, refusals = [0][:0], [(0, 0, 0)][:0]
    for number in range(len(ties)):
        turn = Turn(number, ties[number], circuit.segment[circuit.head[ties[number] ^ 1]], stage)
        count = _pick_up(circuit, flow, work, turn, touched, refusals)
        touched.append(work.nodes[:count].copy())
        for link in work.links[:count]:
            if circuit.is_tie[link // 6]:
                closed.append(circuit.device[link // 6])
    for nodes in touched:
        _connect(flow, nodes, nodes, 0)
    for nodes in touched:
        _reset(circuit, normal, flow, work, nodes)
    return closed, refusals


@allocating_kernel
def _pick_up(
    circuit: Circuit,
    flow: Flow,
    work: Work,
    turn: Turn,
    touched: list[Ints],
    refusals: list[tuple[int, int, int]],
) -> int:
    """Let one tie take all that it can. Gives the count of its ``work.nodes``.

    An overload among its own nodes stops only what lies beyond that element; any other limit stops it all.
    """
    overloads, fitted = [(0, 0)][:0], 0
    while True:
        first, unmatched = _grow(circuit, flow, work, turn)
        nodes = work.nodes[: first[-1]]
        path = work.path[
            : _paths(circuit, flow, work, _feeding(circuit, flow, work, turn, len(nodes)))
        ].copy()
        touched.append(path)

        # All at once, or else by halves.
        steps, failed, limit, inside = len(first) - 1, len(first), FITS, False
        while failed - fitted > 1:
            broken, own = _try(circuit, flow, work, nodes, first[steps], path)
            if broken == FITS:
                fitted = steps
            else:
                failed, limit, inside = steps, broken, own
            steps = (fitted + failed) // 2
        if limit != FITS:
            refusals.append((turn.number, limit, circuit.segment[nodes[first[fitted]]]))
        if inside:
            overloads.append((limit, refusals[-1][2]))
            work.full_from[limit], work.barred[refusals[-1][2]] = min(work.full_from[limit], fitted), True
        count = _keep(circuit, flow, work, nodes, 0 if inside else first[fitted], len(first))
        _try(circuit, flow, work, nodes[:count], count, path)
        if not inside:
            break
    for step, segment in unmatched:
        if step <= fitted:
            refusals.append((turn.number, PHASES, segment))
    for element, segment in overloads:
        work.full_from[element], work.barred[segment] = NEVER, False
    return count


@allocating_kernel
def _grow(circuit: Circuit, flow: Flow, work: Work, turn: Turn) -> tuple[list[int], list[tuple[int, int]]]:
    """Feed all that a tie can reach with the right phases, in steps of one device, the nearest first.

    A section between devices as quick as the tie is finished before the next is begun, so that those who
    were back after an earlier stage stay on. Gives the first of each step's ``work.nodes`` and their count
    at the end, and the steps and segments at which phases were lacking.
    """
    head, segment_of, km_of, kva_of = circuit.head, circuit.segment, circuit.km, circuit.segment_kva
    first, unmatched = [0], [(0, 0)][:0]
    tie_stage, queue = work.stage[circuit.device[turn.link // 6]], [(0.0, 0.0, 0.0, turn.link)]
    while queue:
        section_km, _, _, link = heapq.heappop(queue)
        segment, step = segment_of[head[link]], len(first) - 1
        if work.feeder[segment] != WAITING or work.barred[segment]:
            continue
        if work.kept_for[segment] not in (-1, turn.number) or (
            step and work.open_until[head[link ^ 1]] <= step
        ):
            continue
        end = _enter(circuit, flow, work, turn, link, step, first[-1])
        if end == first[-1]:
            unmatched.append((step, segment))
            continue
        for index in range(_onward(circuit, flow, work, turn, first[-1], end)):
            onward = work.stack[index]
            beyond, km = (
                segment_of[head[onward]],
                np.rint(1e6 * (work.km[head[onward ^ 1]] + km_of[onward // 6])),
            )
            begins_section = work.stage[circuit.device[onward // 6]] <= tie_stage
            order = km + 1e12 * work.freed[beyond] if begins_section else section_km
            heapq.heappush(queue, (order, km, kva_of[beyond], onward))
        first.append(end)
    return first, unmatched


@routine
def _enter(circuit: Circuit, flow: Flow, work: Work, turn: Turn, entry: int, step: int, begin: int) -> int:
    """Close a device, and add to ``work.nodes`` all that cannot be parted from it. Gives their new count.

    It is undone unless every customer there has all its phases.
    """
    end, waiting, entered, looked = begin, 3, 0, 0
    for phase in range(3):
        work.stack[phase] = _beside(entry, phase)
    while waiting:
        waiting -= 1
        link = work.stack[waiting]
        node, tail = circuit.head[link], circuit.head[link ^ 1]
        if node >= 0 and flow.via[node] == DEAD and flow.via[tail] != DEAD:
            segment, behind, device = circuit.segment[node], circuit.segment[tail], circuit.device[link // 6]
            is_tie, movable = circuit.is_tie[link // 6], device >= 0 and work.stage[device] <= turn.stage
            if work.feeder[segment] == WAITING and (link // 6 == entry // 6 or not (movable or is_tie)):
                work.feeder[segment], work.step[segment] = turn.number, step
                work.entered[entered], entered = segment, entered + 1
            from_own = work.feeder[behind] == turn.number or (is_tie and behind == turn.donor)
            if work.feeder[segment] == turn.number and from_own and (movable or not is_tie):
                flow.via[node], work.nodes[end], end = link, node, end + 1
                for onward in circuit.links[circuit.first_link[node] : circuit.first_link[node + 1]]:
                    if flow.via[circuit.head[onward]] == DEAD:
                        work.stack[waiting], waiting = onward, waiting + 1
        while not waiting and looked < entered:  # the other phases may come by other devices
            for node in _nodes_of(circuit, work.entered[looked]):
                if flow.via[node] == DEAD:
                    for onward in circuit.links[circuit.first_link[node] : circuit.first_link[node + 1]]:
                        work.stack[waiting], waiting = onward ^ 1, waiting + 1
            looked += 1
    whole = end > begin
    for segment in work.entered[:entered]:
        for node in _nodes_of(circuit, segment):
            whole &= flow.via[node] != DEAD or not circuit.needed[node]
    if whole:
        return end
    for segment in work.entered[:entered]:
        work.feeder[segment] = WAITING
    for node in work.nodes[begin:end]:
        flow.via[node] = DEAD
    return begin


@routine
def _onward(circuit: Circuit, flow: Flow, work: Work, turn: Turn, begin: int, end: int) -> int:
    """Measure these new nodes, and stack the links of the devices that could be closed next. Counts them."""
    count = 0
    for node in work.nodes[begin:end]:
        element, parent = flow.via[node] // 6, circuit.head[flow.via[node] ^ 1]
        work.km[node], work.open_until[node] = 0, work.full_from[element]
        if circuit.segment[parent] != turn.donor:
            work.km[node] = work.km[parent] + circuit.km[element]
            work.open_until[node] = min(work.open_until[node], work.open_until[parent])
        for link in circuit.links[circuit.first_link[node] : circuit.first_link[node + 1]]:
            waits = work.feeder[circuit.segment[circuit.head[link]]] == WAITING
            if waits and work.stage[circuit.device[link // 6]] <= turn.stage:
                work.stack[count], count = link, count + 1
    return count


@routine
def _feeding(circuit: Circuit, flow: Flow, work: Work, turn: Turn, count: int) -> int:
    """Note the link of each of a tie's nodes, and stack the live nodes that feed them. Counts those."""
    stacked = 0
    for index in range(count):
        work.links[index] = flow.via[work.nodes[index]]
        parent = circuit.head[work.links[index] ^ 1]
        if circuit.segment[parent] == turn.donor:
            work.stack[stacked], stacked = parent, stacked + 1
    return stacked


@routine
def _try(circuit: Circuit, flow: Flow, work: Work, nodes: Ints, count: int, path: Ints) -> tuple[int, bool]:
    """Feed only the first of these nodes. Gives the limit that they break, and whether it is among them."""
    _connect(flow, nodes, work.links, count)
    own = _sweep(circuit, flow, work.allowed_pu, nodes[:count])
    behind = _sweep(circuit, flow, work.allowed_pu, path)
    return (own, True) if own != FITS else (behind, False)


@routine
def _keep(circuit: Circuit, flow: Flow, work: Work, nodes: Ints, count: int, steps: int) -> int:
    """Of the first nodes, move those whose step feeds a load to the front, and count them.

    The rest is left to other ties.
    """
    useful, kept = work.useful, 0
    for step in range(steps):
        useful[step] = False
    for index in range(count - 1, -1, -1):
        node, above = nodes[index], circuit.segment[circuit.head[work.links[index] ^ 1]]
        step = work.step[circuit.segment[node]]
        useful[step] |= circuit.needed[node] or circuit.load[node] != 0
        if useful[step] and work.feeder[above] != LIVE:
            useful[work.step[above]] = True
    _connect(flow, nodes, nodes, 0)
    for index in range(len(nodes)):
        if not useful[work.step[circuit.segment[nodes[index]]]]:
            work.feeder[circuit.segment[nodes[index]]] = WAITING
        elif index < count:
            nodes[kept], work.links[kept], kept = nodes[index], work.links[index], kept + 1
    return kept


@routine
def _cut(circuit: Circuit, flow: Flow, work: Work, off: Ints) -> tuple[int, int]:
    """Put these segments' nodes in ``work.nodes``, dead, and stack the live ones beside them. Counts both."""
    dead, beside = 0, 0
    for segment in off:
        for node in _nodes_of(circuit, segment):
            for link in circuit.links[circuit.first_link[node] : circuit.first_link[node + 1]]:
                other = circuit.head[link]
                joined = flow.via[other] == link or flow.via[node] == link ^ 1
                if joined and work.feeder[circuit.segment[other]] == LIVE:
                    work.stack[beside], beside = other, beside + 1
                    if flow.via[other] == link:  # in a ring: it now has its supply from the other side
                        _set(flow, other, ROOT)
            _set(flow, node, DEAD)
            work.nodes[dead], dead = node, dead + 1
    return dead, beside


@routine
def _paths(circuit: Circuit, flow: Flow, work: Work, stacked: int) -> int:
    """Put in ``work.path`` the nodes from the stacked ones up to their sources, parents first, and the other
    phases beside them. Counts them."""
    count = 0
    while stacked:
        stacked, begin = stacked - 1, count
        node = work.stack[stacked]
        while not work.on_path[node]:
            work.on_path[node], work.path[count], count, via = True, node, count + 1, flow.via[node]
            if via >= 0:
                for phase in range(3):
                    other = circuit.head[_beside(via, phase)]
                    if other >= 0 and not work.on_path[other] and flow.via[other] == _beside(via, phase):
                        work.stack[stacked], stacked = other, stacked + 1
                node = circuit.head[via ^ 1]
        for index in range((count - begin) // 2):
            low, high = begin + index, count - 1 - index
            work.path[low], work.path[high] = work.path[high], work.path[low]
    for node in work.path[:count]:
        work.on_path[node] = False
        # What is too low already must only not get worse.
        work.allowed_pu[node] = max(circuit.normal_pu[node], flow.asks_pu[node])
    return count


@routine
def _connect(flow: Flow, nodes: Ints, links: Ints, count: int) -> None:
    """Feed the first of these nodes by their links, and make the others dead."""
    for index in range(len(nodes)):
        _set(flow, nodes[index], links[index] if index < count else DEAD)


@routine
def _reset(circuit: Circuit, normal: Flow, flow: Flow, work: Work, nodes: Ints) -> None:
    for node in nodes:
        via = flow.via[node] = normal.via[node]
        flow.asks_pu[node], work.allowed_pu[node] = normal.asks_pu[node], circuit.normal_pu[node]
        if via >= 0:
            flow.current[via // 2] = normal.current[via // 2]


@part
def _set(flow: Flow, node: int, via: int) -> None:
    if flow.via[node] >= 0:
        flow.current[flow.via[node] // 2] = 0
    flow.via[node] = via


@part
def _beside(link: int, phase: int) -> int:
    """The link of a phase in the same element, the same way."""
    return link // 6 * 6 + 2 * phase + link % 2


@part
def _nodes_of(circuit: Circuit, segment: int) -> range:
    return range(circuit.first_node[segment], circuit.first_node[segment + 1])
