"""Kernels for pictures: lines, dashes, discs, the ground that each module holds, and map colouring.

Coordinates are pixels, and pixel (i, j) covers [i, i + 1) × [j, j + 1).
"""

import math

import numpy as np

from modmap_tasks.simd.jit import kernel

# Discs from this radius have a rim. Without paper behind it, the rim has this share of the disc's brightness.
RIMMED_RADIUS, RIM_WIDTH, RIM_SHADE = 3.0, 0.8, 0.65


@kernel
def add_lines(
    ink: np.ndarray, points: np.ndarray, sources: np.ndarray, targets: np.ndarray, amounts: np.ndarray
) -> None:
    """Add anti-aliased lines, each with its amount of ink for every pixel of its length."""
    height, width = ink.shape
    for link in range(len(sources)):
        x, y = points[sources[link], 0] - 0.5, points[sources[link], 1] - 0.5
        dx, dy = points[targets[link], 0] - 0.5 - x, points[targets[link], 1] - 0.5 - y
        length = math.sqrt(dx * dx + dy * dy)
        steps = int(length) + 1
        amount = amounts[link] * length / steps
        for step in range(steps):
            px, py = x + dx * (step + 0.5) / steps, y + dy * (step + 0.5) / steps
            if 0 <= px < width - 1 and 0 <= py < height - 1:
                column, row = int(px), int(py)
                right, down = px - column, py - row
                ink[row, column] += amount * (1 - right) * (1 - down)
                ink[row, column + 1] += amount * right * (1 - down)
                ink[row + 1, column] += amount * (1 - right) * down
                ink[row + 1, column + 1] += amount * right * down


@kernel
def paint_strokes(
    image: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    widths: np.ndarray,
    colours: np.ndarray,
    opacities: np.ndarray,
) -> None:
    """Paint anti-aliased lines in order, each with a width, a colour and an opacity of its own."""
    height, width, channels = image.shape
    for link in range(len(starts)):
        # It steps along the axis on which the line is longer, and fills a span across it.
        along = int(abs(ends[link, 1] - starts[link, 1]) > abs(ends[link, 0] - starts[link, 0]))
        first, last = starts[link, along], ends[link, along]
        if first == last:
            continue
        slope = (ends[link, 1 - along] - starts[link, 1 - along]) / (last - first)
        half = widths[link] / 2 * math.sqrt(1 + slope * slope)
        steps, breadth = (height, width) if along else (width, height)
        for step in range(max(round(min(first, last)), 0), min(round(max(first, last)), steps)):
            middle = starts[link, 1 - along] + slope * (step + 0.5 - first)
            for across in range(max(int(middle - half), 0), min(math.ceil(middle + half), breadth)):
                cover = opacities[link] * (min(middle + half, across + 1) - max(middle - half, across))
                row, column = (step, across) if along else (across, step)
                for channel in range(channels):
                    under = image[row, column, channel]
                    image[row, column, channel] = under + cover * (colours[link, channel] - under)


@kernel
def paint_discs(image: np.ndarray, points: np.ndarray, radii: np.ndarray, colours: np.ndarray) -> None:
    """Paint anti-aliased discs in order. Those that are large enough get a rim.

    It is white, but dark in an image with a fourth channel, whose colours are multiplied by that opacity.
    """
    height, width, channels = image.shape
    for node in range(len(points)):
        x, y, radius = points[node, 0], points[node, 1], radii[node]
        rim = RIM_WIDTH if radius >= RIMMED_RADIUS else 0.0
        if channels == 4:
            # A dark rim outside the disc would make it look larger than its key says.
            radius -= rim
        reach = radius + rim + 0.5
        for row in range(max(int(y - reach), 0), min(int(y + reach) + 1, height)):
            for column in range(max(int(x - reach), 0), min(int(x + reach) + 1, width)):
                distance = math.sqrt((column + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2)
                cover = min(max(radius + 0.5 - distance, 0.0), 1.0)
                edge = min(max(reach - distance, 0.0), 1.0) if rim else 0.0
                for channel in range(channels):
                    fill, under = colours[node, channel], image[row, column, channel]
                    outline = 255.0 if channels == 3 else fill * (RIM_SHADE if channel < 3 else 1.0)
                    under += edge * (outline - under)
                    image[row, column, channel] = under + cover * (fill - under)


@kernel
def claim_ground(
    owner: np.ndarray,
    density: np.ndarray,
    points: np.ndarray,
    masses: np.ndarray,
    starts: np.ndarray,
    reach: float,
) -> None:
    """Give each pixel to the group that is densest there. `starts` delimits the groups' points.

    A point adds its mass × (1 − (distance / reach)²)² to the density of its group.
    """
    height, width = owner.shape
    own = np.zeros((height, width), np.float32)
    for group in range(len(starts) - 1):
        for settling in (False, True):
            for point in range(starts[group], starts[group + 1]):
                x, y, mass = points[point, 0], points[point, 1], masses[point]
                left, right = max(int(x - reach), 0), min(int(x + reach) + 1, width)
                for row in range(max(int(y - reach), 0), min(int(y + reach) + 1, height)):
                    if settling:
                        for column in range(left, right):
                            if own[row, column] > density[row, column]:
                                density[row, column], owner[row, column] = own[row, column], group
                            own[row, column] = 0
                    else:
                        room = 1 - ((row + 0.5 - y) / reach) ** 2
                        for column in range(left, right):
                            own[row, column] += mass * max(room - ((column + 0.5 - x) / reach) ** 2, 0.0) ** 2


@kernel
def gaps_along(lines: np.ndarray, period: float, reach: float) -> np.ndarray:
    """The pixels to leave out so that these lines are dashed: those within `reach` of evenly spaced ones."""
    height, width = lines.shape
    gaps, is_near = np.zeros_like(lines), np.zeros_like(lines)
    span = int(period)
    for y in range(height):
        for x in range(width):
            if lines[y, x] and not is_near[y, x]:
                for row in range(max(y - span, 0), min(y + span + 1, height)):
                    for column in range(max(x - span, 0), min(x + span + 1, width)):
                        distance = math.sqrt((row - y) ** 2 + (column - x) ** 2)
                        is_near[row, column] |= distance < period
                        gaps[row, column] |= distance < reach and lines[row, column]
    return gaps


@kernel
def choose_colours(
    kept: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    contact: np.ndarray,
    sizes: np.ndarray,
    clash: np.ndarray,
) -> np.ndarray:
    """Give each group the colour that clashes least with its neighbours', and is least used.

    Only those with -1 in `kept` are free. The first groups get a colour each.
    Later rounds repair the choices of the first.
    """
    count = len(clash)
    chosen = kept.copy()
    used, cost = np.zeros(count), np.zeros(count)
    for group in np.flatnonzero(kept >= 0):
        used[kept[group]] += sizes[group]
    for _ in range(1 if len(kept) <= count else 4):
        for group in np.flatnonzero(kept < 0):
            if chosen[group] >= 0:
                used[chosen[group]] -= sizes[group]
            for colour in range(count):
                cost[colour] = used[colour] + (1e18 if len(kept) <= count and used[colour] else 0.0)
                for entry in range(starts[group], starts[group + 1]):
                    if chosen[neighbours[entry]] >= 0:
                        cost[colour] += contact[entry] * clash[colour, chosen[neighbours[entry]]]
            chosen[group] = np.argmin(cost)
            used[chosen[group]] += sizes[group]
    return chosen
