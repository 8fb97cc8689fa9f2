"""The measures of a result, computed plainly from its own tables."""

from collections import defaultdict

import networkx as nx
import numpy as np
import pytest


def graph_of(result, *, directed=False):
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(result.nodes["node"].to_pylist())
    links = (result.link_details if directed else result.edges) or ()
    for link in links and links.to_pylist():
        before = graph.get_edge_data(link["source"], link["target"], {"weight": 0})["weight"]
        graph.add_edge(link["source"], link["target"], weight=before + link["weight"])
    return graph


def by_node(result, role):
    return dict(zip(result.nodes["node"].to_pylist(), result._own_column(role).to_pylist(), strict=True))


def participation(graph, regions, node):
    sums = defaultdict(float)
    for other, link in graph[node].items():
        sums[regions[other]] += link["weight"]
    return 1 - sum((weight / sum(sums.values())) ** 2 for weight in sums.values()) if sums else None


def fits(graph, positions):
    weights = nx.to_numpy_array(graph)
    for row, own in enumerate(weights):
        distances, is_stranger = (
            np.linalg.norm(positions - positions[row], axis=1),
            weights.any(0) & (own == 0),
        )
        is_stranger[row] = False
        wins = distances[own > 0, None] < distances[is_stranger]
        yield np.average(wins.mean(axis=1), weights=own[own > 0]) if wins.size else None


def region_links(graph, regions, names):
    strengths, carried = defaultdict(float), defaultdict(lambda: defaultdict(float))
    for node, strength in graph.degree(weight="weight"):
        strengths[regions[node]] += strength
    counts = defaultdict(int)
    for node in sorted(graph):
        for other in graph[node]:
            carried[regions[node], regions[other]][node] += graph[node][other]["weight"]
            counts[regions[node], regions[other]] += 1
    for source, target in sorted(pair for pair in carried if pair[0] < pair[1]):
        ours, theirs = carried[source, target], carried[target, source]
        weight = sum(ours.values())
        yield {
            "source": source,
            "target": target,
            "source_name": names[source],
            "target_name": names[target],
            "links": counts[source, target],
            "weight": pytest.approx(weight),
            "lift": pytest.approx(weight * sum(strengths.values()) / strengths[source] / strengths[target]),
            "source_bridges": sorted(ours, key=lambda node: -ours[node])[:3],
            "target_bridges": sorted(theirs, key=lambda node: -theirs[node])[:3],
        }


def assert_measured(result, fit_error=6e-4):
    """With up to 256 linked nodes, `fit` takes no sample, and is only rounded."""
    graph, regions = graph_of(result), by_node(result, "region")
    arcs = graph_of(result, directed=True) if result.run["settings"]["directed"] else graph
    assert by_node(result, "strength") == pytest.approx(dict(graph.degree(weight="weight")))
    assert by_node(result, "pagerank") == pytest.approx(nx.pagerank(arcs, tol=1e-13, max_iter=999), rel=1e-5)
    expected = {node: participation(graph, regions, node) for node in graph}
    assert by_node(result, "participation") == pytest.approx(expected, abs=6e-4)
    expected = list(fits(graph, result.positions))
    assert result._own_column("fit").to_pylist() == pytest.approx(expected, abs=fit_error)
    if arcs is graph:
        assert not {"in_degree", "out_degree"} & set(result.run["columns"])
    else:
        assert by_node(result, "in_degree") == dict(arcs.in_degree)
        assert by_node(result, "out_degree") == dict(arcs.out_degree)
    names = {regions[node]: name for node, name in by_node(result, "region_name").items()}
    assert result.region_links.to_pylist() == list(region_links(graph, regions, names))
