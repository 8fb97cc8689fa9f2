"""Collapsed Gibbs sampling for two latent component models of a network's links."""

import numpy as np

from modmap_tasks.simd.jit import kernel


@kernel
def sweep(
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    draws: np.ndarray,
    alpha: float,
    beta: float,
    topics: np.ndarray,
    sent: np.ndarray,
    received: np.ndarray,
    totals: np.ndarray,
    beliefs: np.ndarray,
    interaction: bool,
) -> None:
    """Draw each link's entry of `topics` anew, from its uniform number in `draws`.

    `sent` and `received` are each node's weight of links in each topic, and `totals` each topic's.
    For SSN-LDA a link is listed in both directions. For the `interaction` component model it is
    listed once, and `sent` is `received`. Each draw's probabilities are added to `beliefs`, unless
    it is empty. Weights must be multiples of a power of two, so that the counts stay exact.
    """
    count = len(totals)
    odds, scales = np.empty(count, np.float32), np.empty(count, np.float32)
    to_target = np.float32(beta)
    to_source = to_target if interaction else np.float32(alpha)
    crowd = beta * len(received)

    def scale(total: float) -> float:
        if interaction:
            return (total + alpha) / ((2 * total + crowd) * (2 * total + crowd + 1))
        return 1 / (total + crowd)

    for topic in range(count):
        scales[topic] = scale(totals[topic])
    for link in range(len(sources)):
        source, target, weight = np.uint32(sources[link]), np.uint32(targets[link]), weights[link]
        chosen = topics[link]
        sent[source, chosen] -= weight
        received[target, chosen] -= weight
        totals[chosen] -= weight
        scales[chosen] = scale(totals[chosen])
        for k in range(np.uint64(count)):
            odds[k] = (abs(sent[source, k]) + to_source) * (abs(received[target, k]) + to_target) * scales[k]
        total = np.float32(0)
        for k in range(np.uint64(count)):
            total += odds[k]
        left, chosen = draws[link] * total - odds[0], 0
        while left > 0 and chosen < count - 1:
            chosen += 1
            left -= odds[chosen]
        topics[link] = chosen
        sent[source, chosen] += weight
        received[target, chosen] += weight
        totals[chosen] += weight
        scales[chosen] = scale(totals[chosen])
        if len(beliefs):
            share = weight / total
            for end in range(1 + interaction):
                node = target if end else source
                for k in range(np.uint64(count)):
                    beliefs[node, k] += share * odds[k]
