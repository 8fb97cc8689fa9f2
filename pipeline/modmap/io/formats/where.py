"""The syntax of `--where`: comparisons joined by `and`."""

import re

from modmap_tasks.errors import InputError
from modmap_tasks.io.formats.filters import HAS, HAS_NOT, IS_NOT_NULL, IS_NULL, Condition

_VALUE = r"""'[^']*'|"[^"]*"|[^\s,()'"<>=!]+"""
_CONDITION = re.compile(
    rf"""\s*(?P<column>{_VALUE})
    (?: \s*(?P<operator><=|>=|==|!=|<>|=|<|>)\s*(?P<value>{_VALUE})
      | \s+(?P<negated>not\s+)?in\s*\(\s*(?P<values>(?:{_VALUE})(?:\s*,\s*(?:{_VALUE}))*)\s*\)
      | \s+(?P<lacks>not\s+)?has
        (?:\s+(?P<tag>{_VALUE})|\s*\(\s*(?P<tags>(?:{_VALUE})(?:\s*,\s*(?:{_VALUE}))*)\s*\))
      | \s+is\s+(?P<null>(?:not\s+)?null)
      | \s+between\s+(?P<low>{_VALUE})\s+and\s+(?P<high>{_VALUE})
    )(?:\s+and\s+(?=\S)|\s*$)""",
    re.VERBOSE | re.IGNORECASE,
)


def parse_where(text: str | None) -> tuple[Condition, ...]:
    """The conditions in a filter.

    >>> [c.values for c in parse_where("day >= 2026-01-01 and shop in ('a b', c)")]
    [('2026-01-01',), ('a b', 'c')]
    """
    conditions: list[Condition] = []
    position = 0
    while text and position < len(text):
        match = _CONDITION.match(text, position)
        if match is None:
            raise InputError(
                f"--where: cannot read {text[position:]!r}; write conditions such as day >= 2026-01-01, "
                "shop not in (a, b), tags has red, note is null or price between 1 and 5, joined by 'and'"
            )
        column, position = _unquoted(match["column"]), match.end()
        if match["null"]:
            conditions.append(Condition(column, IS_NULL if len(match["null"]) == 4 else IS_NOT_NULL, ()))
        elif tags := match["tag"] or match["tags"]:
            wanted = tuple(map(_unquoted, re.findall(_VALUE, tags)))
            conditions.append(Condition(column, HAS_NOT if match["lacks"] else HAS, wanted))
        elif match["low"]:
            conditions += [
                Condition(column, sign, (_unquoted(match[end]),))
                for sign, end in ((">=", "low"), ("<=", "high"))
            ]
        else:
            sign = {None: "!=" if match["negated"] else "=", "==": "=", "<>": "!="}.get(
                match["operator"], match["operator"]
            )
            values = re.findall(_VALUE, match["value"] or match["values"])
            conditions.append(Condition(column, sign, tuple(map(_unquoted, values))))
    return tuple(conditions)


def _unquoted(token: str) -> str:
    return token[1:-1] if token[0] in "'\"" else token
