"""The stress between nodes and landmarks, and the force model that places groups by it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modmap_tasks.engine.chunk import Chunk
from modmap_tasks.engine.state import ForceContext, Forces, State, Step
from modmap_tasks.engine.student_t import StudentT
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.lanes import WIDTH, below, fma, lane, load_row, only, root, splat


class Landmarks(NamedTuple):
    """Some nodes of each of the first components, a multiple of 16, and the distances to them."""

    # (components, landmarks) int32.
    nodes: np.ndarray
    # (nodes, landmarks) float32, in radii of the component. 0 marks an unused entry.
    lengths: np.ndarray


class LandmarkPulls(NamedTuple):
    """The fields of `Landmarks`, and for each component the float32 strength of its pull."""

    nodes: np.ndarray
    lengths: np.ndarray
    strengths: np.ndarray


class Guidance(NamedTuple):
    """What holds the parts of a level in shape. Either can be missing."""

    landmarks: LandmarkPulls | None
    # (nodes of the first component, dims) float32: where a sketch has them, in radii.
    sketch: np.ndarray | None


@dataclass(frozen=True)
class GuidedForces(StudentT):
    """Adds the pulls of the outline's `Guidance`. All nodes must be visible."""

    sketch_pull: float = 0.0

    def forces(self, chunk: Chunk, state: State, context: ForceContext, step: Step) -> Forces:
        forces = super().forces(chunk, state, context, step)
        landmarks, sketch = context.outline.model_data
        if landmarks is not None:
            nodes, lengths, strengths = landmarks
            marks = Landmarks(nodes, lengths[chunk.nodes])
            keep_distances(
                state.points, context.visible, marks, chunk.components, context.radii, strengths, forces
            )
        if sketch is not None:
            places, (field, stiffness, _) = sketch[chunk.nodes] * context.radii[0], forces
            (count, dims), spring = places.shape, np.float32(self.sketch_pull) / context.radii[0] ** 2
            field[:count, :dims] += spring * (places - state.points[:count, :dims])
            stiffness[:count] += spring
        return forces


@kernel
def keep_distances(
    points: np.ndarray,
    visible: np.ndarray,
    marks: Landmarks,
    components: np.ndarray,
    radii: np.ndarray,
    strengths: np.ndarray,
    forces: Forces,
) -> None:
    """Add the descent of the stress between each node and the landmarks of its component to `forces`.

    `points` and `visible`, which the landmarks index, are (n, 4) float32. `components` is (n,) int32.
    `radii` and `strengths` are (components,) float32. Nodes beyond the rows of `marks` have no landmarks.
    """
    (landmarks, lengths), (field, stiffness, _) = marks, forces
    count = lengths.shape[1]
    blocks = count // WIDTH
    xs, ys = np.empty(count, np.float32), np.empty(count, np.float32)
    zs = np.empty(count, np.float32)
    share, tiny, component = np.float32(0), np.float32(1e-12), -1
    for row in range(len(lengths)):
        if components[row] != component:
            component = components[row]
            share = strengths[component] / np.float32(count)
            for k in range(count):
                other = landmarks[component, k]
                xs[k], ys[k], zs[k] = visible[other, 0], visible[other, 1], visible[other, 2]
        fx = fy = fz = total = splat(0)
        for block in range(blocks):
            dx, dy = load_row(xs, block) - points[row, 0], load_row(ys, block) - points[row, 1]
            dz = load_row(zs, block) - points[row, 2]
            wanted = load_row(lengths, row * blocks + block) * radii[component]
            spring = only(~below(wanted, tiny), splat(1) / (wanted * wanted))
            pull = spring * (splat(1) - wanted / root(fma(dx, dx, fma(dy, dy, fma(dz, dz, tiny)))))
            fx, fy, fz, total = fma(pull, dx, fx), fma(pull, dy, fy), fma(pull, dz, fz), total + spring
        x = y = z = springs = np.float32(0)
        for k in range(WIDTH):
            x, y, z, springs = x + lane(fx, k), y + lane(fy, k), z + lane(fz, k), springs + lane(total, k)
        field[row, 0] += share * x
        field[row, 1] += share * y
        field[row, 2] += share * z
        stiffness[row] += share * springs
