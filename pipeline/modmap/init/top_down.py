"""Placing from the top down: the regions first, then the parts of each region, down to the modules.

Every level is a descent of the layout's own loss on the network of its parts. A part's children start within
its area, each on the side of the parts that it is linked with.
"""

from typing import Any, NamedTuple

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.engine.chunks import Chunks
from modmap.engine.descent import descend
from modmap.engine.schedule import Round, in_rounds
from modmap.execution.runner import Runner
from modmap.graph.local import links_of
from modmap.graph.network import LinkList, from_links
from modmap.init.pivot_mds import at_unit_radius
from modmap.init.sketch import sketch
from modmap.init.target_radius import radius_for
from modmap.modules.louvain import merged
from modmap.settings import tuning
from modmap_tasks.engine import barnes_hut
from modmap_tasks.engine.chunk import Outline
from modmap_tasks.engine.state import Step
from modmap_tasks.engine.student_t import StudentT
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.arrays import centres_and_radii, inverse, means_by, offsets_of
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import share_of
from modmap_tasks.init.stress import Guidance, GuidedForces, LandmarkPulls, Landmarks
from modmap_tasks.init.turning import turn_outward


class Groups(NamedTuple):
    """What is placed: modules, or their shares of one component, sorted by component."""

    graph: CsrBlock
    mass: np.ndarray
    components: np.ndarray


class Guide(NamedTuple):
    """What hop distances say of the groups: the distances themselves, and the positions that fit them."""

    marks: Landmarks
    projection: np.ndarray
    # For each component: how hard its distances pull, and from 0 to 1 how far its projection can be trusted.
    pulls: np.ndarray
    flatness: np.ndarray


class Former(NamedTuple):
    """Positions that a placing keeps to, and how many radii a part may move from there at each level."""

    # Of the nodes, as a node array; or of the groups, for `place_levels`.
    positions: Any
    reach: float


def place_levels(
    runner: Runner,
    groups: Groups,
    levels: list[np.ndarray],
    guide: Guide | None,
    dims: int,
    effort: float,
    rng: np.random.Generator,
    former: Former | None = None,
) -> np.ndarray:
    """The groups' positions, each component at radius 1.

    `levels` has each group's part at every level, from the top. Parts are sorted by component, and the last
    level is that of the groups themselves. With `former` positions, each part starts where those have it in
    its parent.
    """
    above, positions = groups.components, np.zeros((groups.components[-1] + 1, dims))
    main, sketched = int(np.count_nonzero(above == 0)), None
    # A former map has an arrangement already, and so has a flat network in its projection.
    if former is None and (guide is None or not guide.flatness[0]):
        sketched = sketch(
            groups.graph.rows(0, main), groups.mass[:main], [parts[:main] for parts in levels], dims
        )
    for parts in levels:
        parents, components = np.empty((2, parts.max() + 1), np.int32)
        parents[parts], components[parts] = above, groups.components
        level = Groups(merged(groups.graph, parts), np.bincount(parts, groups.mass), components)
        hint = guide and _coarser(guide, parts, groups.mass)
        start = _within_parents(level, parents, positions, hint, rng)
        if former is not None:
            places = means_by(parts, former.positions, groups.mass)
            moved = positions[parents] + places - means_by(parents, places, level.mass)[parents]
            # A trace of the usual start parts those that were in one spot.
            start += 0.98 * (moved - start)
        is_top = above is groups.components and former is None
        drawn = None if sketched is None else means_by(parts[:main], sketched, groups.mass[:main])
        if is_top and drawn is not None:
            start[: len(drawn)] += 0.98 * (drawn - start[: len(drawn)])
        regions = np.empty_like(parents)
        regions[parts] = levels[0]
        positions = at_unit_radius(start, level.mass, components)
        if (most := int(np.bincount(components).max())) > 2:
            reach = None if former is None else former.reach
            rounds = placing_schedule(len(parents), dims, effort, reach, guided=True, regions=most * is_top)
            positions = _descend(runner, level, _affinities(level, regions), positions, hint, drawn, rounds)
        above = parts
    return positions


def placing_schedule(
    parts: int, dims: int, effort: float, reach: float | None, *, guided: bool, regions: int = 0
) -> list[Round]:
    """With a `reach`, no part moves further than so many radii. The top level has `regions`."""
    is_top = regions > 0
    iterations = round(effort * (1 + is_top) * np.interp(np.log10(parts), [3, 4], tuning.PLACING_ITERATIONS))
    model = StudentT(global_norm=True)
    if guided:
        model = GuidedForces(global_norm=True, sketch_pull=tuning.SKETCH_PULL)
    step = Step(model, "tree", learning_rate=0.2, momentum=0.8, max_step=1.0, wall=1.8)
    if reach is not None:
        step = step._replace(
            max_step=reach * tuning.PLACING_RADIUS_SCALE * parts ** (1 / dims) / (iterations + 1)
        )
    growth = np.interp(np.log(regions), np.log(tuning.GROWING_REGIONS), (1, 0)) if is_top else 0
    scales = np.geomspace(tuning.PLACING_START_SCALE**growth, 1, iterations)
    return in_rounds([step._replace(scale=float(scale)) for scale in scales], iterations + 1)


def _coarser(guide: Guide, parts: np.ndarray, mass: np.ndarray) -> Guide:
    """The guide of the parts. A landmark moves to the part that holds it."""
    nodes, lengths = guide.marks.nodes[:, : tuning.LANDMARKS], guide.marks.lengths[:, : tuning.LANDMARKS]
    rows = slice(len(lengths))
    if len(lengths):
        lengths = means_by(parts[rows], lengths, mass[rows]).astype(np.float32)
        lengths[parts[nodes], np.arange(tuning.LANDMARKS)] = 0
    marks = Landmarks(parts[nodes].astype(np.int32), lengths)
    return guide._replace(marks=marks, projection=means_by(parts, guide.projection, mass))


def _within_parents(
    level: Groups, parents: np.ndarray, above: np.ndarray, guide: Guide | None, rng: np.random.Generator
) -> np.ndarray:
    """Where each part starts, given the positions of the level `above`."""
    graph, mass, components = level
    dims, share = (
        above.shape[1],
        np.bincount(parents, mass)[parents] / np.bincount(components, mass)[components],
    )
    noise = rng.normal(size=(len(mass), dims))
    whole = share_of([graph], np.array([0, len(mass)]))
    sides = turn_outward(
        Team(None), whole, parents, above[parents], 1e-3 * noise, tuning.TURNING_SWEEPS
    ).values
    centres, radii = centres_and_radii(parents, sides, mass)
    offsets = (sides - centres[parents]) / np.maximum(radii, 1e-9)[parents, None] + 0.1 * noise
    offsets *= tuning.CHILD_SCATTER * share[:, None] ** (1 / dims)
    if guide is not None:
        projected = guide.projection - means_by(parents, guide.projection, mass)[parents]
        # A whole component has no neighbours to turn to.
        trust = np.where(share > 1 - 1e-9, guide.pulls[components] > 0, guide.flatness[components])
        offsets += 0.99 * trust[:, None] * (projected - offsets)
    return np.asarray(above[parents] + offsets)


def _descend(
    runner: Runner,
    level: Groups,
    links: LinkList,
    start: np.ndarray,
    guide: Guide | None,
    sketched: np.ndarray | None,
    rounds: list[Round],
) -> np.ndarray:
    _, mass, components = level
    counts, dims = np.bincount(components), start.shape[1]
    radii = radius_for(counts, tuning.PLACING_RADIUS_SCALE, dims) * (counts > 1)
    # Neighbours share a chunk, and so share most of their walk through a tree.
    points = np.pad(start, ((0, 0), (0, 4 - dims))).astype(np.float32)
    order = barnes_hut.build(points, offsets_of(counts), 1).order
    places = inverse(order)
    pulls = guide and LandmarkPulls(
        places[guide.marks.nodes],
        guide.marks.lengths[order[: len(guide.marks.lengths)]],
        guide.pulls.astype(np.float32),
    )
    outline = Outline(
        dims,
        module_offsets=np.arange(len(mass) + 1),
        component_offsets=offsets_of(counts),
        radii=radii,
        target_centres=np.zeros((len(counts), 3)),
        mass=mass[order].astype(np.float32),
        model_data=Guidance(
            pulls, None if sketched is None else sketched[order[: len(sketched)]].astype(np.float32)
        ),
    )
    network = from_links(
        runner, len(mass), LinkList(places[links.sources], places[links.targets], links.weights)
    )
    first = NodeArray.of(
        runner, (start * (rounds[0][0].scale * radii)[components, None])[order], network.bounds
    )
    positions = descend(Chunks(network, outline, counts, norms=None), first, rounds).whole()[places]
    return at_unit_radius(positions, mass, components)


def _affinities(level: Groups, regions: np.ndarray) -> LinkList:
    """Each part spends its mass on its links, as each node spends 1. A loosely tied part would fly off."""
    sources, targets, weights = links_of(level.graph)
    weights = weights * np.where(regions[sources] == regions[targets], tuning.COHESION, 1)
    size = len(level.mass)
    strength = np.bincount(sources, weights, size) + np.bincount(targets, weights, size)
    shares = (level.mass[end] * (weights / strength[end]) for end in (sources, targets))
    return LinkList(sources, targets, sum(shares, np.zeros(len(weights))) * tuning.PLACING_ATTRACTION)
