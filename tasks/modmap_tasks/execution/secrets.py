"""Keeping credentials out of everything that is shown or stored."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

_USER = re.compile(r"(?<=://)[^/\s]*@|(?<=://)[^/\s:@]+:(?!\d+/)[^\s@]*@")
_QUERY = re.compile(r"(?P<url>(?P<scheme>\w{1,12})://[^\s?]*)\?(?P<query>[^\s'\"]*[^\s'\":;,)])")
# In a path, a question mark can stand for any character. What follows it then looks like this.
_REST_OF_PATTERN = re.compile(
    r"[?*\w-]{0,3}(/.*)?|[?*]+|[^&=]*\.(parquet|pq|csv|tsv|txt|jsonl?|arrow|feather|gz|zst|\*)", re.I
)
_SECRET_NAME = re.compile(r"key|secret|token|pass|credential|auth|sig|connection_string", re.I)
# Shorter texts would be found in ordinary words.
_SHORTEST = 6
_seen: set[str] = set()


def note_secrets_of(url: str) -> None:
    """Libraries quote a URL in pieces, which `redact` could not tell from other text."""
    found = [user[0][:-1].partition(":")[2] for user in _USER.finditer(url)]
    found += [query["query"] for query in _QUERY.finditer(url) if _is_query(query)]
    _seen.update(form for secret in found if len(secret) >= _SHORTEST for form in (secret, unquote(secret)))


def has_password(url: str) -> bool:
    return any(":" in user[0] for user in _USER.finditer(url))


def redact(text: str, options: Mapping[str, Any] | None = None) -> str:
    """`text` without the user, password and query of any URL, or any secret in `options`."""
    text = _QUERY.sub(lambda found: found["url"] if _is_query(found) else found[0], _USER.sub("", text))
    for secret in tuple(_seen):
        text = re.sub(rf"(?<=[:?]){re.escape(secret)}(?!\w)", "***", text)
    for name, value in (options or {}).items():
        if isinstance(value, Mapping):
            text = redact(text, value)
        elif isinstance(value, str) and len(value) > 3 and _SECRET_NAME.search(name):
            text = text.replace(value, "***")
    return text


def _is_query(found: re.Match[str]) -> bool:
    return found["scheme"].lower().startswith("http") or not _REST_OF_PATTERN.fullmatch(found["query"])
