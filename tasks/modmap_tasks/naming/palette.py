"""The colours of all pictures and pages, and how far apart they look to colour-blind eyes."""

from collections.abc import Sequence

import numpy as np

CATEGORIES = (
    "#2260ec",
    "#e9901b",
    "#119672",
    "#bf4c10",
    "#be67b2",
    "#54c2fd",
    "#482a96",
    "#6e002f",
    "#a89654",
    "#6a3e18",
    "#e8de1e",
    "#1e5d60",
)
OTHER = "#b4b8bd"
MISSING = "#dcdee1"
# For all nodes of a map that has no region to show.
PLAIN = "#7b8594"
INK = "#20262e"
FAINT_INK = "#667080"
LINK = "#4a5563"
# It darkens all the way, so it reads without any sense of hue.
RAMP = ("#e9cf3f", "#7cc05a", "#2a9d8a", "#31688e", "#43307a", "#2b0a3d")
# The share of its colour that a pale node keeps.
PALE = 0.2

# Linear RGB as seen with all cones, and without the L, M or S cones (Machado et al. 2009).
_EYES = np.array(
    [
        np.eye(3),
        [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
        [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
        [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
    ]
)
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def to_rgb(colours: Sequence[str]) -> np.ndarray:
    """
    >>> to_rgb(["#ff8000"]).tolist()
    [[255.0, 128.0, 0.0]]
    """
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours], float)


def to_hex(rgb: np.ndarray) -> list[str]:
    return ["#" + bytes(row).hex() for row in np.rint(rgb).astype(np.uint8)]


def paled(colours: list[str]) -> list[str]:
    """As nodes look that are dimmed or faded."""
    return to_hex(255 - PALE * (255 - to_rgb(colours)))


def ramp(steps: int, stops: Sequence[str] = RAMP) -> list[str]:
    at = np.linspace(0, len(stops) - 1, steps)
    return to_hex(np.column_stack([np.interp(at, range(len(stops)), channel) for channel in to_rgb(stops).T]))


def differences(rgb: np.ndarray) -> np.ndarray:
    """For each pair of colours, their CIELAB distance to the kind of eye that finds them most alike."""
    linear = np.where(rgb > 10.31, ((rgb / 255 + 0.055) / 1.055) ** 2.4, rgb / 255 / 12.92)
    xyz = np.clip(linear @ _EYES.transpose(0, 2, 1), 0, 1) @ _TO_XYZ.T / _TO_XYZ.sum(axis=1)
    x, y, z = np.moveaxis(np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116), -1, 0)
    lab = np.stack([116 * y, 500 * (x - y), 200 * (y - z)], axis=-1)
    return np.asarray(np.linalg.norm(lab[:, :, None] - lab[:, None], axis=-1).min(axis=0))


def clashes(colours: Sequence[str] = CATEGORIES) -> np.ndarray:
    """For each pair of colours, how badly they serve two neighbours."""
    return np.asarray(np.exp(-differences(to_rgb(colours)) / 10) + 1000 * np.eye(len(colours)))
