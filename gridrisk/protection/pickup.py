"""Ties pick up stranded segments, nearest first, while ratings, phases and voltage allow.

Supply is a forest of nodes, one for each phase, numbered as in ``conductors``. One sweep toward the source
tests it: each node sums the current beyond it, and works out the least voltage that it must get for every
customer beyond it to have enough. Only the nodes that a tie feeds, and the path that feeds it, are swept.
"""

import heapq
from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Bools, Complexes, Floats, Ints
from gridrisk.compiled import allocating_kernel, kernel, part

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
    feeder: Ints  # this and the next three are of each segment
    kept_for: Ints  # the turn of the only tie that may take it; else -1
    freed: Ints  # 1 if it could not be parted from the fault when the first tie acted
    step: Ints
    km: Floats  # this and the next four are of each node. From the tie
    section_km: Floats  # the same, to the last device that is as quick as the tie
    open_until: Ints  # the step from which nothing more is fed through it
    allowed_pu: Floats  # at a root
    on_path: Bools
    full_from: Ints  # of each element: the step from which nothing more is fed through it


class Turn(NamedTuple):
    """One tie's turn: its number, the link of its first phase, the live segment behind it, and the stage."""

    number: int
    link: int
    donor: int
    stage: int


@kernel
def sweep(circuit: Circuit, flow: Flow, allowed_pu: Floats, nodes: Ints) -> int:
    """Bring these nodes, parents first, up to date. Gives the first limit that they break, or ``FITS``."""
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
    touched, cuts = [0][:0], [0][:0]
    for segment in off:
        for node in range(circuit.first_node[segment], circuit.first_node[segment + 1]):
            touched.append(node)
            for link in circuit.links[circuit.first_link[node] : circuit.first_link[node + 1]]:
                other = circuit.head[link]
                if work.feeder[circuit.segment[other]] == LIVE and flow.via[other] == link:
                    touched.append(other)  # in a ring: it now has its supply from the other side
                    _set(flow, other, ROOT)
                elif work.feeder[circuit.segment[other]] == LIVE and flow.via[node] == link ^ 1:
                    cuts.append(other)
            _set(flow, node, DEAD)
    sweep(circuit, flow, work.allowed_pu, _paths(circuit, flow, work, cuts, touched))

    closed, refusals = [0][:0], [(0, 0, 0)][:0]
    for number in range(len(ties)):
        turn = Turn(number, ties[number], circuit.segment[circuit.head[ties[number] ^ 1]], stage)
        for node in _pick_up(circuit, flow, work, turn, touched, refusals):
            touched.append(node)
            if flow.via[node] >= 0 and circuit.is_tie[flow.via[node] // 6]:
                closed.append(circuit.device[flow.via[node] // 6])

    for node in touched:
        _set(flow, node, DEAD)
    for node in touched:
        via = flow.via[node] = normal.via[node]
        flow.asks_pu[node], work.allowed_pu[node] = normal.asks_pu[node], circuit.normal_pu[node]
        if via >= 0:
            flow.current[via // 2] = normal.current[via // 2]
    return closed, refusals


@part
def _set(flow: Flow, node: int, via: int) -> None:
    if flow.via[node] >= 0:
        flow.current[flow.via[node] // 2] = 0
    flow.via[node] = via


@allocating_kernel
def _paths(circuit: Circuit, flow: Flow, work: Work, starts: list[int], touched: list[int]) -> Ints:
    """The nodes from these up to their sources and the other phases beside them, parents first."""
    nodes = [0][:0]
    for node in starts:  # the list grows
        chain = [0][:0]
        while not work.on_path[node]:
            work.on_path[node], via = True, flow.via[node]
            chain.append(node)
            if via >= 0:
                for link in range(via // 6 * 6 + via % 2, via // 6 * 6 + 6, 2):
                    if link != via and circuit.head[link] >= 0 and flow.via[circuit.head[link]] == link:
                        starts.append(circuit.head[link])
                node = circuit.head[via ^ 1]
        while chain:
            nodes.append(chain.pop())
    for node in nodes:
        work.on_path[node] = False
        touched.append(node)
    return np.array(nodes)


@allocating_kernel
def _pick_up(
    circuit: Circuit,
    flow: Flow,
    work: Work,
    turn: Turn,
    touched: list[int],
    refusals: list[tuple[int, int, int]],
) -> Ints:
    """Let one tie take all that it can. Gives the nodes that it reached, of which some may be dead again.

    An overload among its own nodes stops only what lies beyond that element; any other limit stops it all.
    """
    barred, full, fitted = [0][:0], [0][:0], 0
    while True:
        nodes, first, unmatched = _grow(circuit, flow, work, turn, barred)
        links, starts = np.empty(len(nodes), np.int64), [0][:0]
        for index, node in enumerate(nodes):
            links[index] = flow.via[node]
            if circuit.segment[circuit.head[links[index] ^ 1]] == turn.donor:
                starts.append(circuit.head[links[index] ^ 1])
        path = _paths(circuit, flow, work, starts, touched)
        for node in path:  # what is too low already must only not get worse
            work.allowed_pu[node] = max(work.allowed_pu[node], flow.asks_pu[node])

        # All at once, or else by halves.
        steps, failed, limit, inside = len(first) - 1, len(first), FITS, False
        while failed - fitted > 1:
            broken, own = _try(circuit, flow, work, nodes, links, first[steps], path)
            if broken == FITS:
                fitted = steps
            else:
                failed, limit, inside = steps, broken, own
            steps = (fitted + failed) // 2
        if limit != FITS:
            refusals.append((turn.number, limit, circuit.segment[nodes[first[fitted]]]))
        if inside:
            barred.append(circuit.segment[nodes[first[fitted]]])
            full.append(limit)
            work.full_from[limit] = min(work.full_from[limit], fitted)
        count = _keep(circuit, flow, work, nodes, links, 0 if inside else first[fitted], len(first))
        _try(circuit, flow, work, nodes, links, count, path)
        if not inside:
            break
    for step, segment in unmatched:
        if step <= fitted:
            refusals.append((turn.number, PHASES, segment))
    for element in full:
        work.full_from[element] = NEVER
    return nodes


@allocating_kernel
def _try(
    circuit: Circuit, flow: Flow, work: Work, nodes: Ints, links: Ints, count: int, path: Ints
) -> tuple[int, bool]:
    """Feed only the first of these nodes. Gives the limit that they break, and whether it is among them."""
    for index in range(len(nodes)):
        _set(flow, nodes[index], links[index] if index < count else DEAD)
    own = sweep(circuit, flow, work.allowed_pu, nodes[:count])
    behind = sweep(circuit, flow, work.allowed_pu, path)
    return (own, True) if own != FITS else (behind, False)


@allocating_kernel
def _keep(circuit: Circuit, flow: Flow, work: Work, nodes: Ints, links: Ints, count: int, steps: int) -> int:
    """Keep those of the first nodes whose step feeds a load, and leave the rest to other ties.

    The kept ones move to the front; gives their count.
    """
    useful, kept = np.zeros(steps, np.bool_), 0
    for index in range(count - 1, -1, -1):
        node, above = nodes[index], circuit.segment[circuit.head[links[index] ^ 1]]
        step = work.step[circuit.segment[node]]
        useful[step] |= circuit.needed[node] or circuit.load[node] != 0
        if useful[step] and work.feeder[above] != LIVE:
            useful[work.step[above]] = True
    for index in range(len(nodes)):
        node, link = nodes[index], links[index]
        _set(flow, node, DEAD)
        if not useful[work.step[circuit.segment[node]]]:
            work.feeder[circuit.segment[node]] = WAITING
        elif index < count:
            nodes[index], links[index], nodes[kept], links[kept] = nodes[kept], links[kept], node, link
            kept += 1
    return kept


@allocating_kernel
def _grow(
    circuit: Circuit, flow: Flow, work: Work, turn: Turn, barred: list[int]
) -> tuple[Ints, list[int], list[tuple[int, int]]]:
    """Feed all that a tie can reach with the right phases, in steps of one device, the nearest first.

    A section between devices as quick as the tie is finished before the next is begun, so that those who
    were back after an earlier stage stay on. Gives the nodes, the first of each step and their count at the
    end, and the steps and segments at which phases were lacking.
    """
    nodes, first, unmatched = [0][:0], [0], [(0, 0)][:0]
    tie_stage, queue = work.stage[circuit.device[turn.link // 6]], [(0.0, 0.0, 0.0, turn.link)]
    while queue:
        section_km, km, _, link = heapq.heappop(queue)
        tail, segment, step = circuit.head[link ^ 1], circuit.segment[circuit.head[link]], len(first) - 1
        if (
            work.feeder[segment] != WAITING
            or segment in barred
            or work.kept_for[segment] not in (-1, turn.number)
        ):
            continue
        if step and work.open_until[tail] <= step:
            continue
        if not _enter(circuit, flow, work, turn, link, step, nodes):
            unmatched.append((step, segment))
            continue
        for node in nodes[first[-1] :]:
            via, parent = flow.via[node], circuit.head[flow.via[node] ^ 1]
            work.km[node], work.section_km[node] = km, section_km
            work.open_until[node] = work.full_from[via // 6]
            if circuit.segment[parent] != turn.donor:
                work.km[node] = work.km[parent] + circuit.km[via // 6]
                work.open_until[node] = min(work.open_until[node], work.open_until[parent])
            for onward in circuit.links[circuit.first_link[node] : circuit.first_link[node + 1]]:
                device, beyond = circuit.device[onward // 6], circuit.segment[circuit.head[onward]]
                if work.feeder[beyond] == WAITING and work.stage[device] <= turn.stage:
                    far_km = round(work.km[node] + circuit.km[onward // 6], 6)
                    starts_km = far_km + 1e6 * work.freed[beyond]
                    order_km = starts_km if work.stage[device] <= tie_stage else section_km
                    heapq.heappush(queue, (order_km, far_km, circuit.segment_kva[beyond], onward))
        first.append(len(nodes))
    return np.array(nodes), first, unmatched


@allocating_kernel
def _enter(
    circuit: Circuit, flow: Flow, work: Work, turn: Turn, entry: int, step: int, nodes: list[int]
) -> bool:
    """Close a device, and feed all that cannot be parted from it. Undone unless every customer there has
    all its phases."""
    begin, segments, looked = len(nodes), [0][:0], 0
    links = list(range(entry // 6 * 6 + entry % 2, entry // 6 * 6 + 6, 2))
    while links:
        link = links.pop()
        node, tail = circuit.head[link], circuit.head[link ^ 1]
        if node >= 0 and flow.via[node] == DEAD and flow.via[tail] != DEAD:
            segment, behind, device = circuit.segment[node], circuit.segment[tail], circuit.device[link // 6]
            is_tie, movable = circuit.is_tie[link // 6], device >= 0 and work.stage[device] <= turn.stage
            if work.feeder[segment] == WAITING and (link // 6 == entry // 6 or not (movable or is_tie)):
                work.feeder[segment], work.step[segment] = turn.number, step
                segments.append(segment)
            from_own = work.feeder[behind] == turn.number or (is_tie and behind == turn.donor)
            if work.feeder[segment] == turn.number and from_own and (movable or not is_tie):
                flow.via[node] = link
                nodes.append(node)
                for onward in circuit.links[circuit.first_link[node] : circuit.first_link[node + 1]]:
                    if flow.via[circuit.head[onward]] == DEAD:
                        links.append(onward)
        while not links and looked < len(segments):  # the other phases may come by other devices
            for node in range(circuit.first_node[segments[looked]], circuit.first_node[segments[looked] + 1]):
                if flow.via[node] == DEAD:
                    for onward in circuit.links[circuit.first_link[node] : circuit.first_link[node + 1]]:
                        links.append(onward ^ 1)
            looked += 1
    whole = len(nodes) > begin
    for segment in segments:
        for node in range(circuit.first_node[segment], circuit.first_node[segment + 1]):
            whole &= flow.via[node] != DEAD or not circuit.needed[node]
    if not whole:
        for segment in segments:
            work.feeder[segment] = WAITING
        while len(nodes) > begin:
            flow.via[nodes.pop()] = DEAD
    return whole
