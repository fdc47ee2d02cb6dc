"""The joint fit, by Gauss-Newton steps.

The unknowns are v, which is z less the mean loss that the fore and aft rays bring to a row;
a / expected a − 1 on knots; and for each look an offset, and the loss of rays that enter at a side.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator, cg

from unbeam._checks import Doubles
from unbeam.reference.dual_look.scene import Estimate, Scene, curvatures, gram, stencil, within

Law = Callable[[int, Doubles, Doubles], Doubles]  # k of a row, from its knot values and its z


class Model:
    """What the looks read for given unknowns; its derivative; and the transpose of that."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.rain = scene.weights.sum(axis=0) > 0
        self.shares = scene.weights[:2] / (scene.weights[:2].sum(axis=0) + 1e-20)
        self.by_y, self.by_x = _hats(scene.shape[0], scene.dy), _hats(scene.shape[1], scene.dx)
        self.knots = (self.by_y.shape[1], self.by_x.shape[1])
        sizes = [self.rain.size, math.prod(self.knots), *(1 + r.outside.size for r in scene.rays)]
        self.ends = np.cumsum(sizes)

    def evaluate(self, unknowns: Doubles) -> Doubles:
        """Sets z, k and dk/d(knot value), and gives the modelled looks."""
        self.k_per_knot = np.empty(self.scene.shape)

        def law(row: int, knot: Doubles, dbz: Doubles) -> Doubles:
            root = np.hypot(1 + knot, 0.1)  # keeps a above zero
            power = self.rain[row] * np.exp(self.scene.beta * np.minimum(dbz, 90))
            self.k_per_knot[row] = self.scene.a * (1 + knot + root) / 2 * power / root
            return np.asarray(self.k_per_knot[row] * root)

        self.z, self.k, looks = self._march(unknowns, law)
        return looks

    def differentiate(self, direction: Doubles) -> tuple[Doubles, Doubles]:
        dz, _, looks = self._march(
            direction,
            lambda row, knot, dz: self.k_per_knot[row] * knot + self.scene.beta * self.k[row] * dz,
        )
        return looks, dz

    def transpose(self, misfits: Doubles, pull: Doubles) -> Doubles:
        scene = self.scene
        sums = [np.zeros(rays.count) for rays in scene.rays]
        by_z = pull.reshape(scene.shape) + misfits.sum(axis=0)
        by_k = np.zeros(scene.shape)
        for rays, total, misfit in zip(scene.rays[2:], sums[2:], misfits[2:], strict=True):
            by_k += rays.integrate(-misfit, total, back=True)
            total /= rays.step
        for row in reversed(range(scene.shape[0])):
            for i, rays in enumerate(scene.rays[:2]):
                by_k[row] += rays.step * (rays.at(sums[i], row) - misfits[i, row] / 2)
            by_z[row] += scene.beta * self.k[row] * by_k[row]
            for i, rays in enumerate(scene.rays[:2]):
                rays.add(sums[i], row, self.shares[i, row] * by_z[row] - misfits[i, row])
        parts = [by_z.ravel(), (self.by_y.T @ (self.k_per_knot * by_k) @ self.by_x).ravel()]
        for rays, total, free in zip(scene.rays, sums, scene.free_offset, strict=True):
            parts += [[-total.sum() * free], total[rays.outside]]
        return np.concatenate(parts)

    def _march(self, unknowns: Doubles, law: Law) -> tuple[Doubles, Doubles, Doubles]:
        scene = self.scene
        v, knots, *per_look = np.split(unknowns, self.ends[:-1])
        knots = self.by_y @ knots.reshape(self.knots) @ self.by_x.T
        sums = []
        for rays, own, free in zip(scene.rays, per_look, scene.free_offset, strict=True):
            sums.append(np.full(rays.count, -own[0] * free))
            sums[-1][rays.outside] += own[1:]
        z, k, loss = v.reshape(scene.shape).copy(), np.empty(scene.shape), np.empty(scene.dbz.shape)
        for row in range(scene.shape[0]):
            for i, rays in enumerate(scene.rays[:2]):
                loss[i, row] = rays.at(sums[i], row)
                z[row] += self.shares[i, row] * loss[i, row]
            k[row] = law(row, knots[row], z[row])
            for i, rays in enumerate(scene.rays[:2]):
                loss[i, row] += rays.step / 2 * k[row]
                rays.add(sums[i], row, rays.step * k[row])
        for i in range(2, len(sums)):
            loss[i] = scene.rays[i].integrate(k, sums[i])
        return z, k, z - loss


def _hats(cells: int, spacing: float) -> Doubles:
    step = int(max(1250 / spacing, 4) + 0.5)
    knots = np.arange(-(-(cells - 1) // step) + 1)
    return np.asarray(np.maximum(0, 1 - np.abs(np.arange(cells)[:, None] / step - knots)))


def _window_sums(values: Doubles) -> Doubles:
    return np.asarray(81 * ndimage.uniform_filter(values, 9, float, mode="constant"))


def _misfit_variance(scene: Scene, misfits: Doubles) -> float:
    """The noise's variance, or more if fore and aft still disagree in patches."""
    both = (scene.weights[:2] == 1).all(axis=0) * 1.0
    squares = (_window_sums(both * (misfits[0] - misfits[1])) ** 2).sum()
    return float(
        max(scene.noise_db**2, 0.5 * squares / (2 * _window_sums(both).sum() + 1)) + 0.2**2
    )


def _curvature_penalty(scene: Scene, rain: Doubles) -> sparse.csr_array:
    """Each second difference is weighted by the noise's variance over its own, nearby."""
    terms = []
    for bend, edges in zip(curvatures(scene.shape), ((0, 1), (1, 0)), strict=False):
        inner = (scene.shape[0] - 2 * edges[0], scene.shape[1] - 2 * edges[1])
        known = within(bend, scene.count)
        of_noise = bend.power(2) @ (1 / np.maximum(scene.count, 1)).ravel()
        excess = known * ((bend @ scene.mean.ravel() / scene.noise_db) ** 2 - of_noise)
        total, samples = (_window_sums(v.reshape(inner)).ravel() for v in (excess, known))
        variance = (total / np.maximum(samples, 1)).clip(0)
        terms.append(gram(bend, within(bend, rain) * 0.4 / (variance + 0.2)))
    return sum(terms)


def _priors(model: Model) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The prior on the roughness of a, and all the others."""
    slopes = [stencil(model.knots, taps) for taps in ([[-1, 1]], [[-1], [1]])]
    along, across, twist = curvatures(model.knots)
    roughness = sum(map(gram, slopes)) / 0.12**2
    roughness += (gram(along) + gram(across) + gram(twist, 2)) / 0.2**2
    knots = roughness.shape[0]
    on_field = sparse.csr_array((model.rain.size,) * 2)
    on_looks = sparse.csr_array((model.ends[-1] - model.ends[1],) * 2)
    blocks = [on_field, sparse.eye_array(knots) / knots]
    for rays in model.scene.rays:
        walk = sparse.eye_array(rays.outside.size) - sparse.eye_array(rays.outside.size, k=-1)
        blocks += [[[1 / 5**2]], gram(walk, 1000 / model.scene.dx / 0.7**2)]
    return sparse.block_diag([on_field, roughness, on_looks], "csr"), sparse.block_diag(
        blocks, "csr"
    )


class Fit:
    def __init__(self, scene: Scene) -> None:
        self.scene, self.model = scene, Model(scene)
        self.bends = _curvature_penalty(scene, self.model.rain)
        self.roughness, self.priors = _priors(self.model)
        self.on_knots = slice(*self.model.ends[:2])
        self.unknowns = np.zeros(self.model.ends[-1])
        self.unknowns[: scene.mean.size] = scene.mean.ravel()
        power = self.model.rain * np.exp(scene.beta * scene.mean)
        used = scene.a * scene.beta * max(rays.integrate(power).max() for rays in scene.rays[:2])
        self.unknowns[self.on_knots] = min(0.7 / used, 1) - 1
        self.model.evaluate(self.unknowns)

    def step(self) -> float:
        """Gives the gain in chi-square."""
        scene, model = self.scene, self.model
        misfits = scene.weights * (model.evaluate(self.unknowns) - scene.dbz)
        variance = _misfit_variance(scene, misfits)
        level = max(1 + self.unknowns[self.on_knots].mean(), 0.7)
        priors = variance * (self.priors + self.roughness / level**2)
        # With a higher z a smoother a explains the same shadows. This cancels that push on z.
        shadow = (model.k_per_knot * np.arange(scene.shape[0], 0, -1)[:, None]).ravel()
        roughness = variance / level**2 * self.unknowns @ (self.roughness @ self.unknowns)
        counterweight = scene.beta * roughness * shadow / shadow.sum()

        def cost(unknowns: Doubles) -> float:
            misfit = (scene.weights * (model.evaluate(unknowns) - scene.dbz) ** 2).sum()
            z = model.z.ravel()
            prior = unknowns @ (priors @ unknowns)
            return float(misfit + z @ (self.bends @ z + 2 * counterweight) + prior)

        before = cost(self.unknowns)
        gradient = model.transpose(misfits, self.bends @ model.z.ravel() + counterweight)
        change = self._solve(gradient + priors @ self.unknowns, priors)
        for length in 0.5 ** np.arange(12):
            gain = before - cost(self.unknowns - length * change)
            if gain > 0:
                self.unknowns -= length * change
                return gain / variance
        model.evaluate(self.unknowns)
        return 0.0

    def _solve(self, gradient: Doubles, priors: sparse.csr_array) -> Doubles:
        scene, model = self.scene, self.model
        signs = np.random.default_rng(0).choice([-1, 1], (4, *scene.weights.shape))
        probes = [model.transpose(scene.weights * sign, np.zeros(scene.shape)) for sign in signs]
        diagonal = np.mean(np.square(probes), axis=0) + priors.diagonal()
        diagonal[: scene.mean.size] = scene.weights.sum(axis=0).ravel() + self.bends.diagonal()
        scale = 1 / np.sqrt(diagonal + 1e-9)

        def multiply(scaled: Doubles) -> Doubles:
            looks, dz = model.differentiate(scale * scaled)
            product = model.transpose(scene.weights * looks, self.bends @ dz.ravel())
            return np.asarray(scale * (product + priors @ (scale * scaled)))

        matrix = LinearOperator((gradient.size,) * 2, multiply, dtype=float)
        return np.asarray(scale * cg(matrix, scale * gradient, rtol=0.1, maxiter=300)[0])


def solve(scene: Scene) -> Estimate:
    fit = Fit(scene)
    for _ in range(60):
        if fit.step() < max(0.02, 2e-6 * scene.mean.size):
            break
    echo = scene.count > 0
    return Estimate(np.where(echo, fit.model.z, np.nan), np.where(echo, fit.model.k, np.nan))
