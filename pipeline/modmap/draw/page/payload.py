"""Data as compressed blocks of a page, which viewer/unpack.js reads.

All of it is Base64, so nothing from a user's table can be taken for markup.
"""

import base64
import json
import zlib
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from PIL import Image

from modmap.draw.picture.png import encode
from modmap_tasks.execution.columns import to_arrow

_SEPARATOR = b"\0"


def script_blocks(content: dict[str, Any]) -> str:
    element = '<script type="application/octet-stream" data-kind="{}">{}</script>'
    return "\n".join(element.format(*block) for block in _blocks(content))


def script_file(name: str, content: dict[str, Any]) -> bytes:
    """A page on disk may not fetch a file, but it may run a script."""
    return f"modmapPart({json.dumps(name)}, {json.dumps(_blocks(content))});\n".encode()


def _blocks(content: dict[str, Any]) -> list[tuple[str, str]]:
    """Kinds and texts, for JSON-like content that may hold NumPy arrays, Arrow texts and images."""
    blocks: list[tuple[str, str]] = []

    def add(kind: str, data: bytes) -> dict[str, int]:
        blocks.append((kind, base64.b64encode(zlib.compress(data, 3)).decode()))
        return {"block": len(blocks) - 1}

    def as_block(value: np.ndarray | pa.Array | Image.Image) -> dict[str, int]:
        if isinstance(value, Image.Image):
            return add("png", encode(value))
        if isinstance(value, np.ndarray):
            kind = "float32" if value.dtype.kind == "f" else "uint8" if value.itemsize == 1 else "uint32"
            numbers = value.astype(np.dtype(kind).newbyteorder("<")).reshape(-1, 1)
            # Like bytes side by side compress far better.
            return add(kind, numbers.view(np.uint8).T.tobytes())
        texts = pc.replace_substring(value.cast(pa.large_binary()), _SEPARATOR, "\ufffd".encode())
        listed = pa.LargeListArray.from_arrays(to_arrow(np.array([0, len(texts)])), texts)
        joined = pc.binary_join(listed, pa.scalar(_SEPARATOR, pa.large_binary()))[0].as_py()
        return add("texts", _SEPARATOR + joined + _SEPARATOR * bool(len(texts)))

    add("json", json.dumps(content, default=as_block, allow_nan=False).encode())
    return blocks
