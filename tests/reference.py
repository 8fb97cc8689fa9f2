"""The thesis's formulas in plain, slow NumPy, and the engine's answer to the same question."""

import numpy as np

from modmap.engine.chunks import Chunks
from modmap.execution.runner import ThreadRunner
from modmap.graph.hierarchy import Hierarchy
from modmap.graph.network import LinkList, from_links
from modmap.settings import tuning
from modmap_tasks.engine import iteration
from modmap_tasks.engine.chunk import Outline
from modmap_tasks.engine.state import Step
from modmap_tasks.engine.student_t import StudentT
from modmap_tasks.graph.arrays import offsets_of
from modmap_tasks.modules.tree import nest


def similarity(first, second):
    return 1 / (1 + ((first - second) ** 2).sum(axis=-1))


def similarities(positions):
    matrix = similarity(positions[:, None], positions[None])
    np.fill_diagonal(matrix, 0)
    return matrix


def loss(weights, positions, *, global_norm=False):
    """Equation 2.5; with `global_norm`, every node has the mean Z."""
    matrix = similarities(positions)
    norms = matrix.sum(axis=1)
    shares = weights / weights.sum(axis=1, keepdims=True)
    linked = weights > 0
    return -(shares[linked] * np.log(matrix[linked])).sum() + (
        len(norms) * np.log(norms.mean()) if global_norm else np.log(norms).sum()
    )


def pulls(weights, votes, depths):
    """What each pair pulls with, from the nodes' votes and their implied links."""
    chances = weights / weights.sum(axis=1, keepdims=True)
    steps = chances * (chances >= tuning.LEAST_STEP)
    paths = steps[:, :, None] * steps[None]
    scores = paths.sum(axis=1) - (1 - tuning.LIKELIEST_PATH) * paths.max(axis=1)
    scores[weights + np.eye(len(weights)) > 0] = 0
    leads = np.maximum(scores - np.sort(scores)[:, [-tuning.IMPLIED_PER_NODE - 1]], 0)
    shares = tuning.IMPLIED_PULL * depths / (leads.sum(axis=1) + tuning.HALF_LEAD)
    rows = chances + leads * shares[:, None]
    rows *= (votes / rows.sum(axis=1))[:, None]
    return rows + rows.T


def finite_differences(function, positions, step=1e-5):
    gradient = np.empty_like(positions)
    for index in np.ndindex(positions.shape):
        shift = np.zeros_like(positions)
        shift[index] = step
        gradient[index] = (function(positions + shift) - function(positions - shift)) / (2 * step)
    return gradient


def centroid_gradient(weights, positions, modules):
    """Equations 2.6, 2.7 and 2.10 to 2.15."""
    members = [np.flatnonzero(modules == module) for module in np.unique(modules)]
    norms = np.zeros(len(positions))
    for k, here in enumerate(positions):
        for nodes in members:
            if k in nodes:
                norms[k] += similarity(here, positions[nodes[nodes != k]]).sum()
            else:
                norms[k] += len(nodes) * similarity(here, positions[nodes].mean(axis=0))
    strength = weights.sum(axis=1)
    gradient = np.zeros_like(positions)
    for k, here in enumerate(positions):
        for i, there in enumerate(positions):
            s = similarity(here, there)
            gradient[k] -= 2 * weights[i, k] * (1 / strength[i] + 1 / strength[k]) * s * (there - here)
            if modules[i] == modules[k] or weights[i, k]:
                gradient[k] += 2 * (1 / norms[i] + 1 / norms[k]) * s**2 * (there - here)
        for nodes in members:
            reduced = nodes[weights[k, nodes] == 0]
            if k not in nodes and len(reduced):
                centroid = positions[reduced].mean(axis=0)
                inverse_norms = (1 / norms[reduced]).mean() + 1 / norms[k]
                gradient[k] += (
                    len(reduced) * 2 * inverse_norms * similarity(here, centroid) ** 2 * (centroid - here)
                )
    return gradient


def engine_gradient(links, positions, modules, gradient, global_norm=False, **options):
    """The engine's gradient and Z for one connected network; `options` go to its Step."""
    size, order = len(positions), np.argsort(modules, kind="stable")
    places, offsets = np.argsort(order), offsets_of(np.unique(modules, return_counts=True)[1])
    outline = Outline(
        positions.shape[1], offsets, np.array([0, len(offsets) - 1]), np.ones(1), np.zeros((1, 3))
    )
    with ThreadRunner(1) as runner:
        network = from_links(
            runner, size, LinkList(places[links.sources], places[links.targets], links.weights)
        )
        chunks = Chunks(network, outline, np.array([size]), norms=network.strength, count=1)
    field = forces_on(chunks, positions[order], Step(StudentT(global_norm), gradient, **options))[places]
    return -2 * field[:, : positions.shape[1]].astype(float), field[:, 3].astype(float)


def forces_on(chunks, positions, step):
    """The field on the nodes, after a step that renews the norms."""
    (hand,), moving = chunks.hands()[1], step._replace(learning_rate=1.0)
    states = [iteration.begin(chunk, positions[chunk.nodes]) for chunk in hand.chunks]
    context = iteration.gather(chunks.outline, chunks.partition, states, None, None, step)
    states = [iteration.advance(*both, context, step) for both in zip(hand.chunks, states, strict=True)]
    context = iteration.gather(chunks.outline, chunks.partition, states, None, None, moving)
    return np.vstack(
        [iteration.forces(*both, context, moving)[0].field for both in zip(hand.chunks, states, strict=True)]
    )


def hierarchy_of(groups, coarser):
    of_group, tree = nest(np.bincount(groups), coarser)
    return Hierarchy(of_group[groups], tree.parents, tree.ids)


def random_weights(size, rng):
    """A connected, weighted network as a matrix, and as links."""
    upper = np.triu(rng.random((size, size)) < 0.12, 1) | np.eye(size, k=1, dtype=bool)
    weights = upper * rng.uniform(0.1, 5, (size, size))
    return weights + weights.T, LinkList(*np.nonzero(upper), weights[upper])


def links_of(table):
    return LinkList(table["source"].to_numpy(), table["target"].to_numpy(), np.ones(len(table)))


def mutual_information(first, second):
    """NMI, normalised by the mean of the two entropies."""

    def entropy(*labels):
        shares = np.unique(np.column_stack(labels), axis=0, return_counts=True)[1] / len(labels[0])
        return -(shares * np.log(shares)).sum()

    return 2 - 2 * entropy(first, second) / (entropy(first) + entropy(second))
