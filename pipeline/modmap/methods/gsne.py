"""Graph-SNE (Parviainen and Saramäki 2017): t-SNE on the probabilities of short random walks."""

import numpy as np

from modmap.arrays.blocks import block_bounds
from modmap.engine.schedule import Round
from modmap.execution.tasks import Task
from modmap.graph.network import Network, new_shuffle, shuffle_read
from modmap.io.inputs import Inputs
from modmap.methods.base import Keep, Problem
from modmap.methods.modular import Modular
from modmap.settings import Settings
from modmap_tasks.engine.state import Step
from modmap_tasks.engine.student_t import StudentT
from modmap_tasks.errors import InputError
from modmap_tasks.graph import blocks
from modmap_tasks.methods import gsne

PERPLEXITY = 10.0
# Every worker holds all links while it walks, and the pairs found take about 60 bytes each.
MOST_LINKS = 50_000_000
MOST_PAIRS = 100_000_000


class GraphSne(Modular):
    """The default method's start and schedule, on other links and with one Z for all nodes."""

    @classmethod
    def refuse(cls, inputs: Inputs, settings: Settings) -> None:
        network, perplexity = inputs.cleaned.network, settings.perplexity or PERPLEXITY
        most_nodes = int(MOST_PAIRS / (gsne.REACH * perplexity))
        if network.size > most_nodes or network.link_count > MOST_LINKS:
            raise InputError(
                f"--method gsne takes up to {MOST_LINKS:,} links and, at --perplexity {perplexity:g}, "
                f"{most_nodes:,} nodes; this network has {network.link_count:,} and {network.size:,}. "
                "Use --method modular"
            )

    def follow_backbone(self, backbone: Network) -> None:
        """Its walks choose the neighbours."""

    def prepare(self, keep: Keep) -> None:
        perplexity = self.settings.perplexity or PERPLEXITY
        pairs, steps = walk_network(self.network, perplexity)
        self.problem = Problem(pairs, self.arranged)
        # A pair's weight is p·2N and is held twice; the engine's Z is a mean over the N nodes.
        linked = int(np.count_nonzero(steps))
        negentropy = sum(pairs.each_block(gsne.negentropy)) / 2
        self._constant, self._linked = negentropy - linked * np.log(2), max(linked, 1)
        self.details = {
            "perplexity": perplexity,
            "pairs": pairs.link_count,
            "mean_steps": round(float(steps.sum() / self._linked), 2),
        }

    def fresh(self, iterations: int, *, scattered: bool) -> list[Round]:
        # Gathering first plays the part of t-SNE's early exaggeration.
        return super().fresh(iterations, scattered=True)

    def with_repulsion(self, repulsion: float) -> StudentT:
        """The plain loss throughout."""
        return StudentT(global_norm=True)

    def measuring(self, last_gradient: str) -> Step:
        return Step(StudentT(global_norm=True), self._fine_gradient(), theta=0.5)

    def reported_loss(self, total: float) -> float:
        """KL(p‖q), averaged over the components by their size."""
        return float((total + self._constant) / self._linked)


def walk_network(network: Network, perplexity: float) -> tuple[Network, np.ndarray]:
    """The network whose weights are p(c|r) + p(r|c), and the number of steps from each node."""
    runner = network.runner
    bounds = block_bounds(2 * np.maximum(network.degree.whole(), int(gsne.REACH * perplexity)))
    shuffle = new_shuffle(runner, bounds)
    chain = Task(blocks.join, network.map(gsne.transitions, runner.share(network.strength.whole())))
    found = runner.compute(
        [Task(gsne.write_walks, shuffle, i, chain, perplexity) for i in range(len(bounds) - 1)]
    )
    written, steps = zip(*found, strict=True)
    return shuffle_read(runner, shuffle, written), np.concatenate(steps)
