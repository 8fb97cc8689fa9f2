"""How well the links of two random halves of the baskets agree, and what would help if they hardly do."""

from typing import NamedTuple

from modmap.baskets.options import Options

# Below the first, most links of a half are its own, and advice is given. Below the second, it is a warning.
FAIR, POOR = 0.5, 0.25


class Halves(NamedTuple):
    """The links that each half gives by the rules of the whole, and those that both give."""

    first: int
    second: int
    shared: int

    @property
    def agreement(self) -> float:
        return 2 * self.shared / max(self.first + self.second, 1)

    def in_words(self, options: Options) -> str:
        halved = "customers" if options.succession else "baskets"
        if not self.first + self.second:
            return f"two random halves of the {halved} give no links to compare"
        return f"two random halves of the {halved} share {self.agreement:.0%} of their links"


def advice(halves: Halves, options: Options) -> str:
    """Only what has not been tried yet.

    A higher --min-support is not among it: that raises the agreement of random baskets just as well.
    """
    more = "a coarser --item" + " from a product table (--items)" * (options.items is None)
    more += ", or the orders of a longer time"
    if options.significance:
        return f"{halves.in_words(options)}, so many true links may be too thin to show; try {more}"
    test = "" if options.succession else "--significance 0.05 to keep only the pairs beyond chance, "
    return f"{halves.in_words(options)}, so many links would not come again; try {test}{more}"
