"""A made-up, cratered planet, for ``picture`` to send when it is given no image."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates  # type: ignore[attr-defined]

from greenmachine.sim.picture.sending import WHITE

_SUN = np.array([-0.62, -0.33, 0.71])
_POLE = np.array([-0.2, -0.9, 0.39])


def planet(size: int) -> NDArray[np.uint8]:
    """``size`` by ``size`` pixels of six bits, the same on every call."""
    rng = np.random.default_rng(1971)
    y, x = (np.indices((size, size)) + 0.5 - size / 2) / (0.46 * size)
    radius = np.hypot(x, y)
    z = np.sqrt(np.maximum(1 - radius**2, 0))
    ground = np.stack([x, y, z]) / np.maximum(radius, 1)

    def rough(*frequencies: int) -> NDArray:
        """Smooth noise over the sphere, weaker at higher frequencies."""
        layers = (
            map_coordinates(rng.normal(size=(24,) * 3), ground * f, mode="grid-wrap") / f**0.8
            for f in frequencies
        )
        return np.sum(list(layers), axis=0)

    height = 0.006 * rough(3, 7, 15, 31, 60)
    for _ in range(170):
        centre = rng.normal(size=3)
        centre[2] = abs(centre[2])
        reach = min(0.018 * (1 + rng.pareto(1.3)), 0.17)
        out = np.linalg.norm(ground - (centre / np.linalg.norm(centre))[:, None, None], axis=0)
        bowl, rim = (
            np.clip((out / reach) ** 2 - 1, -0.7, 0),
            np.exp(-(((out / reach - 1) / 0.2) ** 2)),
        )
        height += reach * (0.13 * bowl + 0.04 * rim)
    across = y - 0.2 - 0.22 * x + 0.12 * x**2 + 0.06 * rough(4, 11, 23)
    height -= 0.018 * np.exp(-((across / 0.03) ** 2) - ((x - 0.05) / 0.5) ** 4)  # A canyon.

    down, right = np.gradient(height, 1 / (0.46 * size))
    normal = ground - np.stack([right, down, np.zeros_like(z)]) * z
    light = np.tensordot(_SUN, normal / np.linalg.norm(normal, axis=0), 1).clip(0)
    albedo = 0.7 + 0.13 * np.tanh(2.2 * rough(2, 4, 9, 20))
    ice = np.tensordot(_POLE, ground, 1) + 0.05 * rough(5, 12, 27)
    albedo += 0.5 / (1 + np.exp((0.92 - ice) * 150))
    disc = np.clip((1 - radius) * 0.46 * size + 0.5, 0, 1)
    return np.rint(WHITE * (disc * albedo * (0.03 + 1.05 * light**0.85)).clip(0, 1)).astype(
        np.uint8
    )
