"""Which figure sums up a column of numbers: its total, only its mean, or neither.

Where that is in doubt there is no total, since a mean is never a wrong answer.
"""

import re
from typing import Literal

import numpy as np

from modmap.draw.amounts import is_years

Summary = Literal["total", "mean"] | None

_NAMING = re.compile(
    r"id|uid|key|code|zip|zipcode|postcode|sku|ean|upc|gtin|isbn|issn|phone|no|nr|number|class|cluster"
    r"|community|component|module|region|category|type|group|version"
)
_NOT_ADDING = re.compile(
    r"lat|latitude|lon|lng|longitude|altitude|elevation|[xyz]|share|ratio|rate|percent|percentage|pct|fraction"
    r"|proportion|probability|prob|avg|average|mean|median|min|minimum|max|maximum|std|score|rating|star"
    r"|rank|index|level|depth|price|age|year|month|week|weekday|date|time|timestamp|epoch|temperature|density"
    r"|speed|height|margin|entropy|pagerank|centrality|betweenness|closeness|eccentricity|coefficient|unit"
    r"|first|last"
)
_ADDING = re.compile(
    r"revenue|sale|turnover|profit|income|spend|amount|total|sum|count|quantity|qty|units|sold|stock"
    r"|citation|view|click|visit|vote|population|n|num"
)
# One basket holds several products, and one paper has several authors, so a total would count it many times.
_SHARED = re.compile(
    r"basket|order|invoice|transaction|customer|buyer|user|paper|publication|distinct|unique"
)
# Counts and money have a long tail: their mean is at least so many times their median.
_SKEW = 1.25


def summary_of(name: str, values: np.ndarray) -> Summary:
    """By the words of the name, and otherwise by the values. They are NaN where there is none.

    >>> tail = np.array([1, 2, 2, 3, 90])
    >>> [summary_of(name, tail) for name in ("Umsatz", "number of stars", "unitPrice", "zip_code")]
    ['total', 'total', 'mean', None]
    >>> [summary_of("a", np.array(values)) for values in ([0.01, 0.02, 0.9], [-3, 1, 50], [160, 170, 185])]
    ['mean', 'mean', 'mean']
    """
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    known = values[np.isfinite(values)]
    is_whole = not (known % 1).any()
    is_count = is_whole and (
        words[-1:] == ["count"] or words[:1] in (["n"], ["num"]) or words[:2] == ["number", "of"]
    )
    if is_whole and not is_count and words and _NAMING.fullmatch(words[-1]):
        return None
    # "units" are counted, and a "unit" cost is not.
    singular = [word if word == "units" else word.removesuffix("s") for word in words]
    if "per" in words or any(map(_SHARED.fullmatch, singular if is_count else singular[-1:])):
        return "mean"
    if is_count:
        return "total"
    if "%" in name or any(map(_NOT_ADDING.fullmatch, singular)) or is_years(name, values) or not len(known):
        return "mean"
    if not is_whole and np.abs(known).max() <= 1:
        return "mean"
    is_skewed = known.min() >= 0 and known.mean() >= _SKEW * np.median(known)
    return "total" if is_skewed or any(map(_ADDING.fullmatch, singular)) else "mean"
