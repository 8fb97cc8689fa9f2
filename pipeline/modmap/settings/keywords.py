"""Messages are written with flags, and a Python caller is shown the keywords that stand for them."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from modmap_tasks.errors import CheckError, ClusterError, InputError

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

# What is in quotes is the user's own text, and stays as it is.
_QUOTED_OR_FLAG = re.compile(
    r"""(?<!\w)(?:'[^'\n]*'|"[^"\n]*")|(?<![\w/=.-])--([a-z][a-z-]*)(?![\w/]|\.\w)"""
)


def with_keyword_errors(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """Make the errors of a public function name its keywords: `max_links` in place of --max-links."""
    keywords = inspect.signature(function).parameters

    def as_keyword(match: re.Match[str]) -> str:
        name = (match[1] or "").replace("-", "_")
        if name.startswith("no_") and name[3:] in keywords:
            return f"`{name[3:]}=False`"
        if name not in keywords:
            return match[0]
        return f"`{name}=True`" if keywords[name].annotation in (bool, bool | None) else f"`{name}`"

    @wraps(function)
    def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Returned:
        try:
            return function(*args, **kwargs)
        except (InputError, ClusterError, CheckError) as error:
            error.args = (_QUOTED_OR_FLAG.sub(as_keyword, str(error)),)
            raise

    return call
