"""Data as compressed blocks of a page, which viewer/unpack.js reads.

All of it is Base64, so nothing from a user's table can be taken for markup.
"""

import base64
import json
import zlib
from typing import Any

import numpy as np
import pyarrow as pa
from PIL import Image

from modmap.draw.png import encode

_SEPARATOR = "\0"


def script_blocks(content: dict[str, Any]) -> str:
    """Script elements for JSON-like content that may hold NumPy arrays, Arrow texts and images."""
    blocks: list[str] = []

    def add(kind: str, data: bytes) -> dict[str, int]:
        text = base64.b64encode(zlib.compress(data, 4)).decode()
        blocks.append(f'<script type="application/octet-stream" data-kind="{kind}">{text}</script>')
        return {"block": len(blocks) - 1}

    def as_block(value: np.ndarray | pa.Array | Image.Image) -> dict[str, int]:
        if isinstance(value, Image.Image):
            return add("png", encode(value))
        if isinstance(value, np.ndarray):
            kind = "float32" if value.dtype.kind == "f" else "uint8" if value.itemsize == 1 else "uint32"
            numbers = value.astype(np.dtype(kind).newbyteorder("<")).reshape(-1, 1)
            # Like bytes side by side compress far better.
            return add(kind, numbers.view(np.uint8).T.tobytes())
        texts = [text.replace(_SEPARATOR, "\ufffd") for text in value.to_pylist()]
        return add("texts", _SEPARATOR.join(["", *texts, ""]).encode())

    add("json", json.dumps(content, default=as_block, allow_nan=False).encode())
    return "\n".join(blocks)
