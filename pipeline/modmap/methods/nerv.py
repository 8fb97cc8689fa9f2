"""LDA-NeRV and ICM-NeRV (Nybo, Parkkinen and Kaski 2009): nodes that link alike lie close."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from modmap.arrays.blocks import block_bounds
from modmap.arrays.node_array import NodeArray
from modmap.engine.arrangement import Arrangement, singly
from modmap.engine.descent import descend
from modmap.engine.schedule import Round
from modmap.execution.runner import Runner
from modmap.execution.tasks import Task
from modmap.graph.components import Components
from modmap.graph.network import LinkList, Network, from_links, new_shuffle, shuffle_read
from modmap.init.placing import Start
from modmap.io.inputs import Inputs
from modmap.methods.base import Keep, Method, Problem, in_mean_weights
from modmap.settings import Settings
from modmap_tasks.engine.state import Step
from modmap_tasks.errors import InputError
from modmap_tasks.graph import blocks
from modmap_tasks.graph.arrays import offsets_of, stable_order
from modmap_tasks.methods import latent
from modmap_tasks.methods.nerv import Retrieval
from modmap_tasks.methods.retrieval import SHARPNESS

PERPLEXITY = 20.0
RECALL_WEIGHT = 0.1
# Every node meets every other, and the model is fitted on one core.
MOST_NODES = 60_000
MOST_LINKS = 1_000_000
MOST_EXACT_NODES = 20_000
# Wide neighbourhoods cannot be kept sparse, so only this many nodes of a component go through them.
_SAMPLE = 1500
_NARROWING_ITERATIONS = 100
_LIGHTEST = 1 / 256
_ROUND = 10
_NODES_IN_BLOCK = 2500


class Nerv(Method):
    @classmethod
    def refuse(cls, inputs: Inputs, settings: Settings) -> None:
        network, name = inputs.cleaned.network, f"--method {settings.method}"
        if network.size > MOST_NODES or network.link_count > MOST_LINKS:
            raise InputError(
                f"{name} takes up to {MOST_NODES:,} nodes and {MOST_LINKS:,} links; this network has "
                f"{network.size:,} and {network.link_count:,}. Use --method gsne or modular"
            )
        if settings.gradient == "exact" and (largest := inputs.components.sizes[0]) > MOST_EXACT_NODES:
            raise InputError(
                f"{name} with --gradient exact takes components of up to {MOST_EXACT_NODES:,} nodes, and "
                f"the largest here has {largest:,}; use auto or tree"
            )
        if inputs.pins is not None or inputs.start is not None:
            raise InputError(
                f"{name} cannot keep nodes at given positions, because the model sets the scale of its "
                "map; remove the pins or --start, or use another method"
            )

    def prepare(self, keep: Keep) -> None:
        settings, runner = self.settings, self.network.runner
        self._perplexity = settings.perplexity or PERPLEXITY
        self._model = Retrieval(RECALL_WEIGHT if settings.recall_weight is None else settings.recall_weight)
        count = settings.topics or default_topics(self.network.size)
        interaction = settings.method == "icm-nerv"
        probabilities = keep(
            "model",
            lambda: {
                "probabilities": fit_model(self.network, self.components, count, interaction, settings.seed)
            },
        )["probabilities"]

        size, components = self.network.size, self.components.labels.whole()
        bounds = block_bounds(np.ones(size), -(-size // _NODES_IN_BLOCK))
        shuffle = new_shuffle(runner, bounds)
        shared = [
            runner.share(a)
            for a in (latent.blank_profiles(probabilities), components, stable_order(components))
        ]
        found = runner.compute(
            [
                Task(latent.write_neighbours, shuffle, i, *shared, self._perplexity)
                for i in range(len(bounds) - 1)
            ]
        )
        written, profiles = zip(*found, strict=True)
        self.profiles = np.concatenate(profiles)
        self.problem = _with_profiles(shuffle_read(runner, shuffle, written), self.arranged, self.profiles)
        columns = {
            "component": probabilities.argmax(axis=1).astype(np.int32),
            "entropy": -(probabilities * np.log(probabilities.astype(float))).sum(axis=1),
        }
        self.columns = {name: NodeArray.of(runner, own, self.network.bounds) for name, own in columns.items()}
        self.details = {
            "topics": count,
            "perplexity": self._perplexity,
            "recall_weight": self._model.recall_weight,
        }

    def start(self, dims: int, seed: int) -> Start:
        """Narrow the neighbourhoods of a sample; every other node starts at the most similar one of it."""
        rng = np.random.default_rng([seed, 7])
        profiles, components, runner = self.profiles, self.components.labels.whole(), self.network.runner
        shuffled = np.lexsort((rng.random(len(components)), components))
        sample = shuffled[np.arange(len(shuffled)) - offsets_of(self.sizes)[components[shuffled]] < _SAMPLE]
        bounds = block_bounds(np.ones(len(components)), -(-len(components) // _NODES_IN_BLOCK)).tolist()
        among_sample, hosts, _ = map(np.concatenate, zip(*runner.local.compute([
            Task(latent.compare, profiles, components, slice(*span), sample, self._perplexity, 1)
            for span in pairwise(bounds)
        ]), strict=True))  # fmt: skip

        unlinked = from_links(runner.local, len(sample), LinkList(*np.empty((3, 0))))
        problem = _with_profiles(
            unlinked, singly(unlinked, np.bincount(components[sample])), among_sample[sample]
        )
        radii = self.radii(dims)
        start = Start(NodeArray.of(runner.local, 0.1 * rng.standard_normal((len(sample), dims))), radii)
        rounds = self._rounds("exact", np.linspace(1, 0, _NARROWING_ITERATIONS))
        chunks = problem.cut(start, dims, self._chunks_on(runner.local))
        positions = np.empty((len(components), dims))
        positions[sample] = descend(chunks, start.positions, rounds).whole()
        others = np.setdiff1d(shuffled, sample)
        widths = profiles[others, SHARPNESS, None] ** -0.5
        positions[others] = positions[hosts[others, 0]] + 0.3 * widths * rng.standard_normal(
            (len(others), dims)
        )
        return Start(NodeArray.of(runner, positions, self.network.bounds), radii)

    def chunk_count(self) -> int | None:
        return self.settings.chunks or self._chunks_on(self.network.runner)

    def _chunks_on(self, runner: Runner) -> int | None:
        """The engine sizes chunks by their links, and this work is in pairs."""
        return sum(runner.worker_threads()) if self.sizes[0] > _SAMPLE / 3 else None

    def default_iterations(self) -> int:
        return int(np.interp(np.log10(self.network.size), [3, 4], [100, 50]) // 10 * 10)

    def fresh(self, iterations: int, *, scattered: bool) -> list[Round]:
        return self.refining(iterations)

    def refining(self, iterations: int) -> list[Round]:
        return self._rounds(self._fine_gradient(), np.zeros(iterations))

    def measuring(self, last_gradient: str) -> Step:
        return Step(self._model, "exact")

    def reported_loss(self, total: float) -> float:
        """The mean over the nodes."""
        return total / self.network.size

    def _rounds(self, gradient: str, blurs: np.ndarray) -> list[Round]:
        """Two steps to an iteration: a Gaussian changes too fast for the norms of the step before."""
        steps = []
        for index, blur in enumerate(blurs):
            model = replace(self._model, blur=float(blur))
            steps += [
                Step(model, gradient, rebuild=index % _ROUND == 0),
                Step(model, gradient, learning_rate=1.5, momentum=0.75, max_step=0.3, rebuild=False),
            ]
        return [tuple(steps[first : first + 2 * _ROUND]) for first in range(0, len(steps), 2 * _ROUND)]


def _with_profiles(network: Network, arranged: Arrangement, profiles: np.ndarray) -> Problem:
    return Problem(network, arranged, model_data=lambda _: profiles)


def default_topics(size: int) -> int:
    """About 1.5·√N. The paper found its results robust, given enough components."""
    return int(np.clip(round(1.5 * size**0.5), 2, 64))


def fit_model(
    network: Network, components: Components, count: int, interaction: bool, seed: int
) -> np.ndarray:
    """Each node's probabilities of `count` latent components."""
    whole = Task(blocks.join, in_mean_weights(network, components, _LIGHTEST).blocks)
    return np.asarray(network.runner.compute([Task(latent.fit, whole, count, interaction, seed)])[0])
