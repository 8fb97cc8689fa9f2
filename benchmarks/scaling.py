"""The time of one iteration against the size of the network: the thesis's figures 4.3 to 4.5.

One thread, planted modules, mean degree 6, mixing 0.2, trees rebuilt in every iteration.
Exponents are fitted to the three largest sizes of each series.
"""

import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from engine import planted_chunks
from measure import parser_for, print_table
from modmap.execution.runner import ThreadRunner
from modmap_tasks.engine import iteration
from modmap_tasks.engine.state import Step
from modmap_tasks.engine.student_t import StudentT

ROOT, SIZE, COUNT = "M = √N", "modules of 20", "20 modules"
SHAPES = {ROOT: lambda side: side, SIZE: lambda side: side * side // 20, COUNT: lambda side: 20}
SIDES = (20, 40, 80, 160, 320, 640, 1280)
# A series ends where one iteration would compute more pairs than this.
MOST_PAIRS = 1.1e10
PAIRS = {"exact": lambda n, m: n * n, "centroid": lambda n, m: n * (n / m + m), "layered": lambda n, m: 0}

Series = dict[tuple[str, str], dict[int, float]]


def seconds_per_iteration(chunks, positions, gradient: str) -> float:
    own, step = chunks.hands()[1][0].chunks, Step(StudentT(), gradient, learning_rate=0.01)
    states, times = [iteration.begin(chunk, positions[chunk.nodes]) for chunk in own], []
    while len(times) < 2 or sum(times) < 0.3:
        start = time.perf_counter()
        context = iteration.gather(chunks.outline, chunks.partition, states, None, None, step)
        states = [iteration.advance(*both, context, step) for both in zip(own, states, strict=True)]
        times.append(time.perf_counter() - start)
    return min(times)


def measure(largest: int) -> Series:
    series: Series = {}
    for shape, count_of in SHAPES.items():
        for side in (side for side in SIDES if side * side <= largest):
            size, count = side * side, count_of(side)
            with ThreadRunner() as runner:
                chunks, positions = planted_chunks(
                    runner, count=1, iterations=10, nodes=size, modules=count, degree=6, mixing=0.2
                )
            for gradient, pairs in PAIRS.items():
                if pairs(size, count) <= MOST_PAIRS and (gradient != "exact" or shape == ROOT):
                    series.setdefault((gradient, shape), {})[size] = seconds_per_iteration(
                        chunks, positions, gradient
                    )
    return series


def exponent(times: dict[int, float]) -> float:
    return float(np.polyfit(np.log(list(times)[-3:]), np.log(list(times.values())[-3:]), 1)[0])


def plot(series: Series, file: Path) -> None:
    figure, (first, second, third) = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")

    def line(axes, key, **style):
        times = series[key]
        axes.loglog(
            list(times),
            list(times.values()),
            marker="o",
            label=f"{key[0]}, {key[1]}: $N^{{{exponent(times):.2f}}}$",
            **style,
        )

    for gradient in PAIRS:
        line(first, (gradient, ROOT))
    line(second, ("centroid", ROOT), color="C1")
    exact = series["exact", ROOT]
    second.loglog(
        list(exact),
        [2 * t / size**0.5 for size, t in exact.items()],
        "k--",
        label="exact × 2/√N (equation 2.24)",
    )
    for shape, dashes in zip(SHAPES, ("-", "--", ":"), strict=True):
        line(third, ("centroid", shape), color="C1", linestyle=dashes)
        line(third, ("layered", shape), color="C2", linestyle=dashes)
    titles = "4.3: exact and approximate", "4.4: against the hypothesis", "4.5: other sizes of module"
    for axes, title in zip(figure.axes, titles, strict=True):
        axes.set(title=title, xlabel="nodes, N", ylabel="seconds per iteration")
        axes.legend(fontsize=8)
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file, dpi=90)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--largest", type=int, default=SIDES[-1] ** 2, help="nodes in the largest network")
    options = parser.parse_args()
    series = measure(options.largest)
    plot(series, options.work / "scaling.png")
    rows = [
        [*key, f"{list(times)[-3]:,} to {max(times):,}", exponent(times), f"{1000 * times[max(times)]:.0f}"]
        for key, times in sorted(series.items())
    ]
    print_table(["gradient", "modules", "N in the fit", "exponent", "ms at the largest N"], rows)


if __name__ == "__main__":
    main()
