"""The losses of ``unbeam.blockage.correct`` in plain NumPy and SciPy.

It takes rays that do not repeat and no prior, and leaves out the flags. Inside this module rays are
in clockwise order, and arrays of cells are ``(cells, rays)``.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import solveh_banded
from scipy.ndimage import correlate1d

from unbeam import bands
from unbeam.phase import ProcessedPhase

Array = NDArray[Any]

SLOPE = 0.072 * np.log(10)  # of ln(KDP) against dBZ


def mean_loss(dbz: ArrayLike, phase: ProcessedPhase, *, blocked: Array) -> Array:
    """One loss per ray. ``blocked`` has one boolean per ray."""
    valid = phase.valid[:, 1:]
    rise = np.where(valid, np.diff(phase.phidp), 0).sum(axis=1)
    rain = np.where(valid, np.exp(SLOPE * np.asarray(dbz, float)[:, 1:]), 0).sum(axis=1)
    coefficient = rise / np.where(rise >= 3, rain, np.nan)
    loss = np.log(coefficient / np.nanmean(coefficient[~blocked])) / SLOPE
    return np.where(blocked & (loss > 0) & (loss <= 30), loss, 0)


def adaptive_loss(
    dbz: ArrayLike,
    phase: ProcessedPhase,
    rhohv: ArrayLike,
    *,
    azimuth: ArrayLike,
    range_m: ArrayLike,
    band: str,
) -> Array:
    """The loss at each ray and gate."""
    bearing = np.asarray(azimuth, float) % 360
    order = np.argsort(bearing)
    fields = (np.asarray(each, float)[order] for each in (dbz, phase.phidp, phase.unfolded, rhohv))
    loss = np.zeros(np.shape(dbz))
    with np.errstate(invalid="ignore", divide="ignore"):
        sweep = _Sweep(list(fields), bearing[order], np.asarray(range_m, float), band)
        for obstacle in _Search(sweep).run():
            sure = obstacle.applied & (obstacle.variance <= 9)
            loss[order[obstacle.rays], obstacle.gate :] += (sure * obstacle.loss)[:, None]
    return loss


@dataclass(eq=False)
class _Obstacle:
    rays: Array
    loss: Array
    variance: Array
    gate: int = 0
    sharp_front: bool = False
    applied: bool = False

    @property
    def rise(self) -> Array:
        """At the edge before each ray, and after the last."""
        return np.diff(self.loss, prepend=0, append=0)

    def overlaps(self, other: "_Obstacle") -> bool:
        return bool(np.isin(self.rays, other.rays).any())

    def steepest(self, side: int, first: int, end: int) -> int:
        steepness = correlate1d(side * self.rise, [1, 2, 1], mode="constant")
        return first + int(steepness[first:end].argmax())


class _Sweep:
    """The cells of a sweep, and the evidence that can be read from them."""

    def __init__(self, fields: list[Array], azimuth: Array, range_m: Array, band: str) -> None:
        dbz, path, unfolded, rhohv = fields
        self.alpha, self.range_m, self.count = bands.rain_laws(band).alpha, range_m, len(azimuth)
        self.gap = np.diff(azimuth, append=azimuth[0] + 360)
        self.spacing = float(np.quantile(self.gap[:-1], 0.6))
        self.oversampling = max(1, 1 / self.spacing)
        length = (range_m[-1] - range_m[0]) / (len(range_m) - 1)
        self.size = size = max(1, int(1000 / length + 0.25))
        self.km = size * length / 1000

        def cut(gates: Array) -> Array:
            padded = np.pad(gates, ((0, 0), (0, -len(range_m) % size)), constant_values=np.nan)
            return padded.reshape(self.count, -1, size).transpose(1, 0, 2)

        def mean(cells: Array, share: float) -> Array:
            known = np.isfinite(cells).sum(axis=2)
            return np.where(known >= share * size, np.nansum(cells, axis=2) / known, np.nan)

        self.gates = np.where(np.isfinite(unfolded) & (dbz > -31), dbz + self.alpha * path, np.nan)
        rainy = np.isfinite(self.gates) & (rhohv >= np.float32(0.9))
        phase = cut(np.where(rainy, unfolded, np.nan))
        self.dbz, self.phase = mean(cut(self.gates), 0.69), mean(phase, 0.5)
        self.rain = self.km * mean(np.exp(SLOPE * (cut(self.gates) - 40)) + 0 * phase, 0.5)
        scatter = mean(phase**2, 0.5) - self.phase**2
        self.phase_variance = (scatter + 4) / np.isfinite(phase).sum(axis=2) + 0.5
        ends = np.arange(1, len(self.dbz) + 1) * size
        self.path = np.nan_to_num(path[:, np.minimum(ends, len(range_m)) - 1].T)
        self.centre = (range_m[0] - length / 2 + (ends - size / 2) * length) / 1000

        along = np.diff(self.dbz, axis=0, prepend=np.nan)
        beside = np.roll(along, -1, axis=1)
        arc = np.minimum(np.outer(self.centre, np.radians(self.gap)) / self.km, 2)
        rough = 0.5 * (along - beside) ** 2 + 0.6 * (along**2 + beside**2) * arc**2
        total, known = (
            correlate1d(each, np.ones(6), axis=0, mode="constant", origin=-1)
            for each in (np.nan_to_num(rough), np.isfinite(rough) * 1.0)
        )
        variance = 0.1 + (total + 4 * np.maximum(3 - known, 0)) / np.maximum(known, 3)
        variance += (0.3 * self.alpha * _fall(self.path)) ** 2
        joined = np.isfinite(_fall(self.dbz)) & (self.gap <= min(2.5 * self.spacing, 10))
        self.step_weight = np.where(joined, 1 / variance, 0)

    def rays_in(self, degrees: float) -> int:
        return int(np.clip(int(degrees / self.spacing + 0.4), 1, self.count))

    def widened(self, rays: Array, degrees: float) -> Array:
        margin = min(self.rays_in(degrees), (self.count - len(rays)) // 2)
        return np.asarray((rays[0] + np.arange(-margin, len(rays) + margin)) % self.count)

    def levels(self, known: Array, first: int) -> Array:
        """Regresses the phase on the running integral of Z^0.72: level, weight and drift."""
        doubt = np.full(self.count, 1e4)
        phase, ahead, xx, xy, yy, count, total, risen, behind = np.zeros((9, self.count))
        rises = np.maximum(np.diff(self.path, axis=0, prepend=0), 0)
        for cell in range(first, len(rises)):
            rain, rise = self.rain[cell] * np.exp(SLOPE * known[cell]), rises[cell]
            rainy, rain = np.isfinite(rain), np.nan_to_num(rain)
            doubt += np.where(rainy, 0.08 * rise + 0.05 * self.km, 25 + 4 * rise**2)
            weight = np.where(rainy, 1 / (doubt + self.phase_variance[cell]), 0)
            x, y = ahead + rain / 2, np.where(rainy, self.phase[cell] - phase, 0)
            xx, xy, yy = xx + weight * x * x, xy + weight * x * y, yy + weight * y * y
            gain = doubt * weight
            phase, ahead, doubt = phase + gain * y, ahead + rain - gain * x, doubt * (1 - gain)
            count, risen, total = count + rainy, risen + rainy * rise, total + rain
            behind += rain * self.path[cell]
        slope = xy / xx
        relative = np.maximum((yy - slope * xy) / (count - 2), 1) / (slope * xy)
        risen = np.minimum(risen, slope * total)
        weight = 1 / ((relative / SLOPE**2 + 0.1) * self.oversampling)
        stray = (1.5 + 0.02 * self.km * count) / (SLOPE * risen)
        drift = np.sqrt(0.6 + stray**2 + (0.1 * self.alpha * behind / total) ** 2)
        usable = (count >= 3) & (relative < 0.25) & (risen >= 3)
        return np.where(usable, [np.log(slope) / SLOPE, weight, drift], 0)

    def steps(self, known: Array) -> tuple[Array, Array]:
        """The fall in Z to the next ray in each cell, and its weight."""
        step = _fall(self.dbz + known)
        return np.nan_to_num(step), self.step_weight * np.isfinite(step)

    def read(self, known: Array, first: int) -> Array:
        """For each ray the level, its weight and drift, the mean step and its weight."""
        step, given = (each[first:] for each in self.steps(known))
        mean = np.zeros(self.count)
        for tail in (0, 1 / 6, 1 / 6):
            away = step - mean
            weight = given / (1 + tail * given * away**2)
            total = weight.sum(axis=0) + 1e-9
            mean += (weight * away).sum(axis=0) / total
        misfit = ((weight * away**2).sum(axis=0) + 3) / ((given > 0).sum(axis=0) + 2)
        return np.vstack([self.levels(known, first), mean, total / np.maximum(misfit, 0.5)])

    def start(self, obstacle: _Obstacle, known: Array) -> tuple[int, float]:
        """The likeliest first gate, and the standard errors by which Z falls there."""
        edges = np.append(obstacle.rays[0] - 1, obstacle.rays)
        step, weight = (each[:, edges] for each in self.steps(known))
        rise = obstacle.rise * (np.abs(obstacle.rise) >= 0.2)
        rings = np.log((6 + weight * step**2) / (6 + weight * (step - rise) ** 2)).sum(axis=1)
        support = 1.75 / self.oversampling * np.clip(rings, -20, 20) / self.size
        behind = np.cumsum(np.repeat(support, self.size)[: len(self.range_m)][::-1])[::-1]

        loss = (obstacle.loss * (obstacle.loss >= 1))[:, None]
        drop = np.clip(-np.diff(self.gates[obstacle.rays], prepend=np.nan), -loss - 3, loss + 3)
        present = (loss**2 * np.isfinite(drop)).sum(axis=0)
        seen = present > 0.3 * (loss**2).sum()
        fall = np.where(seen, np.nansum(loss * drop, axis=0) / present, 0)
        front = seen * correlate1d(fall, [0.5, 1, 0.5], mode="constant")
        around = np.abs(np.arange(-20, 21)) > 1
        total, count = (correlate1d(x, around, mode="constant") for x in (abs(front), seen * 1.0))
        variance = (1.25 * (total + 0.5) / (count + 1)) ** 2 + 0.003
        score = behind + np.clip(front - 0.5, 0, 1) / variance
        gate = int(np.argmax(score - 2 * np.log(np.maximum(self.range_m, 0) + 3000)))
        return gate, float((front[gate] > 0.6) * front[gate] / np.sqrt(variance[gate]))

    def front(self, rays: Array, gate: int) -> tuple[Array, Array]:
        """The fall in Z over this gate on each ray, and its weight."""
        gates = np.pad(self.gates[rays], ((0, 0), (14, 14)), constant_values=np.nan)
        at = gate + 14 + np.arange(-12, 13, 2)
        falls = (gates[:, at - 2] + gates[:, at - 1] - gates[:, at] - gates[:, at + 1]) / 2
        own, others = falls[:, 6], np.delete(falls, 6, axis=1)
        variance = (np.nansum(others**2, axis=1) + 4) / (np.isfinite(others).sum(axis=1) + 1)
        return np.nan_to_num(own), np.isfinite(own) / (3 * variance * self.oversampling)

    def persistence(self, obstacle: _Obstacle, edge: int, known: Array) -> tuple[float, float]:
        """The standard errors by which an edge shows from ring to ring, and on how many km."""
        rays = self.widened(np.array([obstacle.rays[0] + edge - 1]), 4)
        rise = np.pad(obstacle.rise, len(rays) // 2)[edge : edge + len(rays)]
        step, w = (each[-(-obstacle.gate // self.size) :, rays] for each in self.steps(known))
        centred = rise - (w @ rise / (w.sum(axis=1) + 1e-9))[:, None]
        precision = (w * centred**2).sum(axis=1)
        share = np.clip((w * centred * step).sum(axis=1) / precision, -1, 2)[precision >= 0.01]
        weight = np.sqrt(np.minimum(precision[precision >= 0.01], 25))
        if len(weight) < 2:
            return 0, len(weight) * self.km
        scatter = np.average((share - np.average(share, weights=weight)) ** 2, weights=weight**2)
        change = np.average(np.diff(share) ** 2, weights=weight[1:] * weight[:-1])
        memory = np.clip(1 - (change + 0.02) / (2 * scatter + 0.02), 0.3, 0.9)
        variance = ((scatter + 0.01) * (weight @ weight) + 10) * (1 + memory) / (1 - memory)
        return float(weight @ share / np.sqrt(variance)), len(weight) * self.km


def _fall(cells: Array) -> Array:
    return np.asarray(cells - np.roll(cells, -1, axis=1))


class _Fusion:
    """Least squares for the loss, and for the rain's own smooth parts A and G of the readings."""

    def __init__(self, readings: Array, gap: Array, baseline: float) -> None:
        self.level, self.weight, self.drift, self.step, self.step_weight = readings
        self.level = self.level - baseline
        self.step_weight[-1] = 0
        self.memory = np.exp(-np.append(gap[:-1], np.inf) / np.array([[25], [3]]))
        self.loss, self.flatness, self.direct, self.direct_weight = np.zeros((4, len(gap)))
        self.trust, self.direct_trust = np.ones((2, len(gap)))

    def solve(self, pull: Array, stiffness: Array | float = 1) -> None:
        weight, own = self.weight * self.trust, self.direct_weight * self.direct_trust
        link, push = self.step_weight + self.flatness, self.step_weight * self.step
        spread = np.sqrt(4 / (self.step_weight + 0.1))
        onward = 1 / (1 - self.memory**2)
        prior = onward - 1 + np.roll(onward, 1, axis=1)
        bands = np.zeros((4, len(pull), 3))
        bands[0, :, 0] = weight + own + pull + link + np.roll(link, 1)
        bands[0, :, 1:] = np.add(prior, [weight * self.drift**2, self.step_weight * spread**2]).T
        bands[1, :, 0], bands[1, :, 2] = weight * self.drift, self.step_weight * spread
        bands[2, :, 0] = -self.step_weight * spread
        bands[3, :, 0], bands[3, :, 1:] = -link, -(onward * self.memory).T
        self.bands = bands.reshape(4, -1)
        on_loss = weight * self.level + own * self.direct + np.roll(push, 1) - push
        values = np.column_stack([on_loss, weight * self.drift * self.level, push * spread])
        self.loss, natural, _ = (
            solveh_banded(self.bands, values.ravel(), lower=True).reshape(-1, 3).T
        )
        self.trust = 1 / (
            1 + self.weight * (self.level - self.loss - self.drift * natural) ** 2 / 6
        )
        self.direct_trust = 1 / (1 + self.direct_weight * (self.direct - self.loss) ** 2 / 6)
        scale = (self.step_weight + 0.1) / 2
        self.flatness = stiffness * np.append(
            3 * scale[:-1] / (1 + scale[:-1] * np.diff(self.loss) ** 2 / 2) ** 2, 0
        )

    def variance(self, places: Array) -> Array:
        units = np.zeros((self.bands.shape[1], len(places)))
        units[3 * places, np.arange(len(places))] = 1
        return np.diag(solveh_banded(self.bands, units, lower=True)[3 * places])

    def agreement(self, first: int, end: int) -> tuple[float, float]:
        """The share of the loss on these rays that the phase alone shows, and 1 / its error."""
        doubt, in_loss, in_level, xx, xy = 1.0, 0.0, 0.0, 1e-12, 0.0
        for i in range(max(first - 60, 0), min(end + 60, len(self.loss))):
            own, drift, memory = self.weight[i] * self.trust[i], self.drift[i], self.memory[0, i]
            weight, loss = own / (1 + own * doubt * drift**2), max(self.loss[i], 0)
            x = loss * (first <= i < end) - drift * in_loss
            y = self.level[i] - loss * (not first <= i < end) - drift * in_level
            xx, xy, gain = xx + weight * x * x, xy + weight * x * y, doubt * drift * weight
            in_loss, in_level = memory * (in_loss + gain * x), memory * (in_level + gain * y)
            doubt = 1 + memory**2 * (doubt * (1 - gain * drift) - 1)
        return xy / xx, np.sqrt(xx)

    def phase_score(self, first: int, end: int) -> float:
        share, precision = self.agreement(first, end)
        return min(share, 1.2) * precision


class _Search:
    def __init__(self, sweep: _Sweep) -> None:
        self.sweep, self.baseline = sweep, 0.0
        self.found: list[_Obstacle] = []

    def run(self) -> list[_Obstacle]:
        self.search_from(2)
        near = len(self.found)
        for km in (15, 40, 65, 100):
            self.search_from(km)
        if len(self.found) > near:
            self.search_from(2)
        for index in reversed(range(len(self.found))):
            before = self.found[index]
            if before.applied and before.loss.any():
                self.judge(replace(before, loss=5 * before.loss / before.loss.max()))
        for obstacle in self.found:
            self.fit(obstacle)
        return self.found

    def known(self, fitted: _Obstacle | None = None) -> Array:
        """The loss in each cell from obstacles before the fitted one. Later ones hide theirs."""
        known = np.zeros_like(self.sweep.dbz)
        for other in self.found:
            if other is fitted:
                continue
            cell, inside = divmod(other.gate, self.sweep.size)
            end = None if fitted and other.gate > fitted.gate else cell + (inside > 0)
            known[cell:, other.rays] += other.loss
            known[cell:end, other.rays[other.loss > 0]] = np.nan
        return known

    def usual_level(self, readings: Array, pull: float) -> float:
        level, weight, drift = readings[:3, readings[1] > 0]
        level, weight = (
            np.append(self.baseline, level),
            np.append(pull, 1 / (1 / weight + drift**2)),
        )
        order = np.argsort(level)
        return float(level[order][np.searchsorted(np.cumsum(weight[order]), 0.4 * weight.sum())])

    def search_from(self, km: float) -> None:
        sweep = self.sweep
        first = int(np.searchsorted(sweep.centre, km))
        if first + 5 > len(sweep.centre):
            return
        readings = sweep.read(self.known(), first)
        baseline = self.usual_level(readings, 0)
        if km == 2:
            self.baseline = baseline
        margin = min(sweep.rays_in(30), sweep.count // 4)
        window = np.arange(-margin, sweep.count + margin) % sweep.count
        fusion = _Fusion(readings[:, window], sweep.gap[window], baseline)
        for small in (10, 2, 0.7, 0.3, 0.2):
            fusion.solve(0.1 * sweep.spacing / (np.maximum(fusion.loss, 0) ** 2 + small**2))
        profile = np.maximum(fusion.loss[margin : margin + sweep.count], 0)
        inside = profile > 0.7
        for start in np.flatnonzero(inside & ~np.roll(inside, 1)).tolist():
            count = int(np.roll(inside, -start).argmin())
            rays = (start + np.arange(count)) % sweep.count
            if profile[rays].max() < 1.5 or count > sweep.rays_in(90):
                continue
            significance = (profile[rays] / np.sqrt(fusion.variance(margin + rays))).max()
            phase = fusion.phase_score(margin + start, margin + start + count)
            if significance >= 3 and (phase >= 1.5 or (km == 2 and significance >= 8)):
                rays = sweep.widened(rays, 1)
                self.judge(_Obstacle(rays, profile[rays], np.zeros(len(rays))))

    def fit(self, obstacle: _Obstacle) -> tuple[_Fusion, float]:
        """Sets the obstacle's loss. Also gives its greatest ratio to its standard error."""
        sweep = self.sweep
        window = sweep.widened(obstacle.rays, 30)
        inside = np.isin(window, obstacle.rays)
        readings = sweep.read(self.known(obstacle), -(-obstacle.gate // sweep.size))[:, window]
        baseline = self.usual_level(readings[:, ~inside], 2 / sweep.spacing)
        fusion = _Fusion(readings, sweep.gap[window], baseline)
        if obstacle.sharp_front:
            front = sweep.front(obstacle.rays, obstacle.gate)
            fusion.direct[inside], fusion.direct_weight[inside] = front
        index, rim = np.arange(len(window)) - inside.argmax(), sweep.rays_in(4)
        stiffness = np.where((index + 1 < rim) | (index + rim >= inside.sum()), 0.3, 1)
        for _ in range(4):
            fusion.solve(np.where(inside, 1e-3 * sweep.spacing, 1e4), stiffness)
        loss, obstacle.variance = fusion.loss[inside], fusion.variance(np.flatnonzero(inside))
        obstacle.loss = loss * (loss > np.maximum(0.3, np.sqrt(obstacle.variance)))
        return fusion, (loss / np.sqrt(obstacle.variance)).max()

    def trim(self, obstacle: _Obstacle, fusion: _Fusion) -> None:
        """Cuts off shelves that have neither an edge of their own nor the phase behind them."""
        count, rise, known = len(obstacle.rays), obstacle.rise, self.known(obstacle)
        flank, margin = (len(fusion.loss) - count) // 2, self.sweep.rays_in(1)

        def stays(edge: int, first: int, end: int) -> bool:
            sharp = abs(rise[edge]) > 0.5 and self.sweep.persistence(obstacle, edge, known)[0] >= 6
            far = self.sweep.range_m[obstacle.gate] > 15_000
            return sharp or fusion.phase_score(flank + first, flank + end) >= (6 if far else 4)

        end = peak = int(obstacle.loss.argmax())
        first = peak + 1
        while first > 0:
            edge = obstacle.steepest(1, 0, first)
            if first <= peak and not stays(edge, 0, first):
                break
            first = edge
            while first > 0 and rise[first - 1] / rise[edge] > 0.25:
                first -= 1
            first = max(first - margin, 0)
        while end < count:
            edge = obstacle.steepest(-1, end + 1, count + 1)
            if end > peak and not stays(edge, end, count):
                break
            end = edge
            while end < count and rise[end + 1] / rise[edge] > 0.25:
                end += 1
            end = min(end + margin, count)
        obstacle.rays, obstacle.loss = obstacle.rays[first:end], obstacle.loss[first:end]

    def place(self, obstacle: _Obstacle) -> float:
        """Sets the first gate, and gives the front's score."""
        obstacle.gate, front = self.sweep.start(obstacle, self.known())
        for other in self.found:
            apart = abs(self.sweep.range_m[other.gate] - self.sweep.range_m[obstacle.gate])
            if apart <= 3000 and other.overlaps(obstacle):
                obstacle.gate, front = other.gate, 0
                break
        obstacle.sharp_front = front >= 4
        return front

    def judge(self, obstacle: _Obstacle) -> None:
        self.place(obstacle)
        fusion, significance = self.fit(obstacle)
        if significance < 3 or not obstacle.loss.any():
            return
        self.trim(obstacle, fusion)
        front = self.place(obstacle)
        fusion, significance = self.fit(obstacle)
        share, precision = fusion.agreement(0, len(fusion.loss))
        if obstacle.loss.max() < 1.8 or significance < 3.5 or (0.7 - share) * precision > 2:
            return
        edges = (obstacle.steepest(side, 0, len(obstacle.rise)) for side in (1, -1))
        known = self.known(obstacle)
        scores, lengths = np.transpose([self.sweep.persistence(obstacle, e, known) for e in edges])
        phase = min(share, 1.2) * precision
        peak, far = obstacle.loss.max(), self.sweep.range_m[obstacle.gate] > 15_000
        marks = np.log(np.maximum([scores.max(), lengths.min(), significance, peak], 0.3))
        odds = marks @ [2, 1.3, 3.8, -1] + 3.4 * np.clip(front - 3, 0, 4)
        odds += -1.5 - 0.2 * peak if far else 2.5 * np.log(max(lengths.min() / 50, 1))
        if not obstacle.sharp_front:
            odds += (1 + peak / 4) * np.log(np.clip(scores.min() / 3, 0.3, 1))
        beside = np.setdiff1d(self.sweep.widened(obstacle.rays, 10), obstacle.rays)
        fall, weight = self.sweep.front(beside, obstacle.gate)
        own_front = front >= 3 and fall @ weight / (weight.sum() + 1e-9) < 0.2 * peak
        obstacle.applied = bool(
            (own_front and phase >= 3.5 and 3 <= peak < 12)
            or (odds > 17 and phase >= (1 if obstacle.sharp_front else 2))
        )
        if not obstacle.applied and scores.min() < 9:
            return
        self.found = sorted([*self.found, obstacle], key=lambda each: each.gate)
        touched = [other for other in self.found if other.overlaps(obstacle)]
        for other in touched if len(touched) > 1 else ():
            self.fit(other)
