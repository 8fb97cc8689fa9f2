"""How well the links of two random halves of the baskets agree, and what would help if they hardly do."""

from typing import NamedTuple

from modmap.baskets.options import Options

# Below this, a half has over twice as many links of its own as it shares.
_POOR = 1 / 3


class Halves(NamedTuple):
    """The links that each half gives by the rules of the whole, and those that both give."""

    first: int
    second: int
    shared: int

    @property
    def agreement(self) -> float:
        return 2 * self.shared / max(self.first + self.second, 1)

    @property
    def is_poor(self) -> bool:
        return self.agreement < _POOR

    def in_words(self, options: Options) -> str:
        halved = "customers" if options.succession else "baskets"
        if not self.first + self.second:
            return f"two random halves of the {halved} give no links to compare"
        return f"two random halves of the {halved} share {self.agreement:.0%} of their links"


def advice(halves: Halves, options: Options, min_support: int) -> str:
    """Only what has not been tried yet."""
    remedies = [
        None if options.significance or options.succession else "--significance 0.05",
        f"a --min-support above {min_support}",
        "a coarser --item" + " from a product table (--items)" * (options.items is None),
    ]
    return (
        f"{halves.in_words(options)}, so many links would not come again; "
        f"try {', '.join(filter(None, remedies))}, or the orders of a longer time"
    )
