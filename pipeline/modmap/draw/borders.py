"""The regions' ground as an image: tinted, with solid borders where they are firm and dashes elsewhere."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from modmap.draw import raster
from modmap.draw.atlas import Atlas
from modmap.draw.doubt import FIRM, SURE
from modmap.draw.ground import Ground
from modmap_tasks.naming.palette import to_rgb

_TINT, _LOOSE_TINT = 0.15, 0.08
# A border that nothing has tested is only a deeper tint. Any other is darker than its region's colour.
_UNTESTED_TINT, _BORDER_SHADE = 0.4, 0.7
# Between these areas in pixels, a border gains its full ink, in which small regions would drown.
_AREAS, _INKS = (400, 6000), (0.3, 1)
# In pixels of the ground: from one dash to the next, and half of the gap between them.
_DASH, _HALF_GAP = 12.0, 3.3
# Confidence is averaged on cells of so many pixels.
_CELL = 4


class Countries(NamedTuple):
    """`looks` are the kinds of tested border in the image, as `doubt.KEY` calls them."""

    image: Image.Image
    looks: list[str]


def countries(atlas: Atlas) -> Countries:
    """On white. A region that does not last leaves its ground blank."""
    ground, doubt, modules = atlas.ground, atlas.doubt, atlas.regions.modules
    is_country = doubt.lasting[modules] & doubt.has_ground & (np.arange(len(modules)) != atlas.heap)
    # The last entry is for the ground that nobody holds.
    is_drawn = np.append(is_country, False)[ground.owner]
    stability = np.append(doubt.stability[modules], np.nan)
    is_loose = (stability < FIRM)[ground.owner]
    rims = ground.rims() & is_drawn
    is_tested = rims & ~np.isnan(stability)[ground.owner]
    # Two regions that sometimes merge have sure nodes, so either side's stability can cast doubt too.
    is_doubtful = ndimage.binary_dilation(is_loose)
    if doubt.confidence is not None:
        is_doubtful |= _mean_around(ground, atlas.positions, doubt.confidence) < SURE
    dashed = is_tested & is_doubtful

    tint = np.where(is_loose, _LOOSE_TINT, _TINT).astype(np.float32) * is_drawn
    tint[rims & ~is_tested] = _UNTESTED_TINT
    colours = to_rgb(atlas.palette)[atlas.region_colours].astype(np.float32)
    shade = (255 - colours)[ground.owner] * tint[:, :, None]
    inked = is_tested & ~raster.gaps_along(dashed, _DASH, _HALF_GAP)
    inks = np.interp(np.bincount(ground.owner.ravel() + 1, minlength=len(colours) + 1)[1:], _AREAS, _INKS)
    shade[inked] = ((255 - _BORDER_SHADE * colours) * inks[:, None])[ground.owner[inked]]
    image = Image.fromarray(np.rint(255 - ndimage.gaussian_filter(shade, (0.7, 0.7, 0))).astype(np.uint8))
    return Countries(image, ["solid", "dashed"] * bool(is_tested.any()))


def _mean_around(ground: Ground, positions: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each pixel, the mean value of the nodes within reach; NaN if none of them has one."""
    side, known = len(ground.owner) // _CELL, ~np.isnan(values)
    columns, rows = ((positions[known] - ground.corner) * side / ground.side).astype(np.int32).T
    sums, counts = (
        ndimage.gaussian_filter(
            np.bincount(rows * side + columns, weights, side**2).reshape(side, side).astype(float),
            0.6 * ground.reach * side / ground.side,
        )
        for weights in (values[known], None)
    )
    # The margin keeps nodes that are all just sure on the right side of the cut-off.
    means = np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0) + 1e-9
    return np.asarray(means.repeat(_CELL, axis=0).repeat(_CELL, axis=1))
