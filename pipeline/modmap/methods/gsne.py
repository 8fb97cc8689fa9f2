"""Graph-SNE (Parviainen and Saramäki 2017): t-SNE on the probabilities of short random walks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from modmap.execution.jobs import Job
from modmap.execution.runner import over
from modmap.methods.base import Keep, Method, Problem
from modmap.network import Network, assemble, new_shuffle, part_bounds
from modmap.settings import Settings
from modmap.stages.chunks import Chunks
from modmap.stages.descend import Descent, descend
from modmap.stages.inputs import Inputs
from modmap.stages.schedule import Round
from modmap_tasks import affinities
from modmap_tasks.errors import InputError
from modmap_tasks.iteration import Step

PERPLEXITY = 10.0
# Every worker holds all links while it walks, and the pairs found take about 60 bytes each.
MOST_LINKS = 50_000_000
MOST_PAIRS = 100_000_000


class GraphSne(Method):
    @classmethod
    def refuse(cls, inputs: Inputs, settings: Settings) -> None:
        network, perplexity = inputs.cleaned.network, settings.perplexity or PERPLEXITY
        most_nodes = int(MOST_PAIRS / (affinities.REACH * perplexity))
        if network.size > most_nodes or network.link_count > MOST_LINKS:
            raise InputError(
                f"--method gsne takes up to {MOST_LINKS:,} links and, at --perplexity {perplexity:g}, "
                f"{most_nodes:,} nodes; this network has {network.link_count:,} and {network.size:,}. "
                "Use --method modular"
            )

    def prepare(self, keep: Keep) -> None:
        perplexity = self.settings.perplexity or PERPLEXITY
        pairs, steps = walk_network(self.network, perplexity)
        self.problem = Problem(pairs, self.components)
        # A pair's weight is p·2N and is held twice; the engine's Z is a mean over the N nodes.
        linked = int(np.count_nonzero(steps))
        negentropy = sum(over(pairs.runner, affinities.negentropy, pairs.parts)) / 2
        self._constant, self._linked = negentropy - linked * np.log(2), max(linked, 1)
        self.details = {
            "perplexity": perplexity,
            "pairs": pairs.link_count,
            "mean_steps": round(float(steps.sum() / self._linked), 2),
        }

    def fresh(self, iterations: int, *, scattered: bool) -> list[Round]:
        # Gathering first plays the part of t-SNE's early exaggeration.
        return _with_one_norm(super().fresh(iterations, scattered=True))

    def refining(self, iterations: int) -> list[Round]:
        return _with_one_norm(super().refining(iterations))

    def descend(self, chunks: Chunks, start: np.ndarray, rounds: Sequence[Round], **options: Any) -> Descent:
        """The loss is KL(p‖q), averaged over the components by their size."""
        last = Step(self._fine_gradient(), uniform=True, theta=0.5)
        positions, loss = descend(chunks, start, rounds, last=last, **options)
        return Descent(positions, float((loss + self._constant) / self._linked))


def walk_network(network: Network, perplexity: float) -> tuple[Network, np.ndarray]:
    """The network whose weights are p(c|r) + p(r|c), and the number of steps from each node."""
    runner = network.runner
    bounds = part_bounds(2 * np.maximum(network.degree, int(affinities.REACH * perplexity)))
    shuffle = new_shuffle(runner, len(bounds) - 1, bounds)
    chain = Job(affinities.join, network.map(affinities.transitions, runner.share(network.strength)))
    steps = runner.compute(
        [Job(affinities.deal_walks, shuffle, i, chain, perplexity) for i in range(len(bounds) - 1)]
    )
    return assemble(runner, shuffle), np.concatenate(steps)


def _with_one_norm(rounds: Sequence[Round]) -> list[Round]:
    return [tuple(step._replace(uniform=True) for step in steps) for steps in rounds]
