"""How a setting is declared, and how its value is checked against the declaration."""

import dataclasses
import numbers
import os
from dataclasses import field
from typing import Any, ClassVar

from modmap_tasks.errors import InputError

# A path or a URL.
Place = str | os.PathLike[str]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Section:
    """Settings that belong together. `--help` lists them under the `TITLE`."""

    TITLE: ClassVar[str]

    def refuse_conflicts(self) -> None:
        """Refuse values that are valid alone, and not together."""


def setting(default: Any, kind: type, text: str, **details: Any) -> Any:
    """Declare a setting.

    Details: `choices`, `least`, `most`, `metavar`; `place` for a path or URL; `shapes` if the map
    depends on it other than through the data that it selects.
    """
    return field(default=default, metadata={"kind": kind, "help": text, **details})


def checked(declared: "dataclasses.Field[Any]", value: Any, place: str = "") -> Any:
    rules, name = declared.metadata, f"{place}{declared.name}"
    if value is None and declared.default is None:
        return None
    if rules.get("place") and isinstance(value, os.PathLike):
        return os.fspath(value)
    if rules["kind"] is int and isinstance(value, numbers.Integral) and not isinstance(value, bool):
        value = int(value)
    elif rules["kind"] is float and isinstance(value, numbers.Real) and not isinstance(value, bool):
        value = float(value)
    elif rules["kind"] in (int, float) or not isinstance(value, rules["kind"]):
        wanted = {int: "a whole number", float: "a number", str: "text", bool: "true or false"}.get(
            rules["kind"], "a table"
        )
        raise InputError(f"{name} must be {wanted}, not {type(value).__name__}")
    if "choices" in rules and value not in rules["choices"]:
        raise InputError(f"{name} must be one of {', '.join(map(str, rules['choices']))}, not {value!r}")
    if "least" in rules and not value >= rules["least"]:
        raise InputError(f"{name} must be at least {rules['least']}, not {value}")
    if "most" in rules and not value <= rules["most"]:
        raise InputError(f"{name} must be at most {rules['most']}, not {value}")
    return value
