"""NumPy loops for the problems of models.mjs. Usage: peers.py NAME FOLDER AIM.

Each loop yields a function for its objective, which is not timed. The step is doubled or halved, and then moved by a
factor of 1.4, for as long as that reaches the aim in fewer iterations. Arrays lie with their components first.
"""
import json
import sys
import time
from pathlib import Path

import numpy as np
from scipy.ndimage import convolve1d

MOST_ITERATIONS = 20000


def gradient(u):
    out = np.zeros((2,) + u.shape)
    np.subtract(u[..., 1:, :], u[..., :-1, :], out=out[0, ..., :-1, :])
    np.subtract(u[..., 1:], u[..., :-1], out=out[1, ..., :-1])
    return out


def divergence(p):
    """Of duals that are 0 where the gradient is."""
    out = p[0] + p[1]
    out[..., 1:, :] -= p[0, ..., :-1, :]
    out[..., 1:] -= p[1, ..., :-1]
    return out


def lengths(p):
    return np.sqrt(np.einsum("i...,i...->...", p, p))


def into_balls(p, radius):
    p *= radius / np.maximum(lengths(p), radius)
    return p


def super_resolution(tau, frame, kernel):
    taps = kernel.sum(0)
    blur = lambda u: convolve1d(convolve1d(u, taps, 0), taps, 1)
    u = ahead = np.zeros(np.multiply(frame.shape, 2))
    p, q, spread = gradient(u), np.zeros_like(frame), np.zeros_like(u)
    # Each block of duals gets half of what the steps may add up to.
    for_fit, for_edges = 2 / tau, 1 / (16 * tau)
    while True:
        p = into_balls(p + for_edges * gradient(ahead), 0.002)
        q = (q + for_fit * (blur(ahead)[::2, ::2] - frame)) / (1 + for_fit)
        spread[::2, ::2] = q
        move = tau * (divergence(p) - blur(spread))
        u, ahead = u + move, u + 2 * move
        yield lambda: 0.5 * np.sum((blur(u)[::2, ::2] - frame) ** 2) + 0.002 * lengths(gradient(u)).sum()


def onto_simplices(v):
    shares = np.cumsum(np.sort(v, 0)[::-1], 0) - 1
    return np.maximum(v - (shares / np.arange(1, len(v) + 1)[:, None, None]).max(0), 0)


def segmentation(tau, misfit):
    misfit = np.ascontiguousarray(misfit.transpose(2, 0, 1))
    u = ahead = np.zeros_like(misfit)
    p = gradient(u)
    while True:
        p = into_balls(p + gradient(ahead) / (8 * tau), 0.15)
        new = onto_simplices(u + tau * (divergence(p) - misfit))
        u, ahead = new, 2 * new - u
        yield lambda: np.vdot(misfit, u) + 0.15 * lengths(gradient(u)).sum()


def robust_pca(step, frames):
    frames = frames.reshape(len(frames), -1)
    sparse, dual = np.zeros_like(frames), np.zeros_like(frames)
    while True:
        left, values, right = np.linalg.svd((frames - sparse + dual).T, full_matrices=False)
        values = np.maximum(values - step, 0)
        low = (right.T * values) @ left.T
        rest = frames - low + dual
        dual = np.clip(rest, -step / 64, step / 64)
        sparse = rest - dual
        yield lambda: values.sum() + np.abs(frames - low).sum() / 64


def wavelet_level(n):
    """One level of db2 as a matrix, which BLAS applies faster than NumPy filters."""
    low = np.array([1 - 3**0.5, 3 - 3**0.5, 3 + 3**0.5, 1 + 3**0.5]) / 32**0.5
    matrix, rows = np.zeros((n, n)), np.arange(n // 2)
    for j in range(4):
        matrix[rows, (2 * rows + 2 - j) % n] = low[j]
        matrix[n // 2 + rows, (2 * rows + 2 - j) % n] = (-1) ** (j + 1) * low[3 - j]
    return matrix


def mri(step, sensitivities, lines, samples):
    coils, mask = sensitivities.view(complex)[..., 0], lines[..., 0]
    samples, conjugates = samples.view(complex)[..., 0] * mask, coils.conj()
    levels = [wavelet_level(len(mask) >> k) for k in range(3)]
    miss = lambda u: np.fft.fft2(coils * u, norm="ortho") * mask - samples
    u = ahead = np.zeros(coils.shape[1:], complex)
    t = 1
    while True:
        moved = ahead - step * (conjugates * np.fft.ifft2(miss(ahead), norm="ortho")).sum(0)
        c = np.stack([moved.real, moved.imag])
        for w in levels:
            c[:, : len(w), : len(w)] = w @ c[:, : len(w), : len(w)] @ w.T
        c -= into_balls(c.copy(), 0.004 * step)
        kept = c.copy()
        for w in levels[::-1]:
            c[:, : len(w), : len(w)] = w.T @ c[:, : len(w), : len(w)] @ w
        new, later = c[0] + 1j * c[1], (1 + np.sqrt(1 + 4 * t * t)) / 2
        u, ahead, t = new, new + (t - 1) / later * (new - u), later
        yield lambda: 0.5 * np.linalg.norm(miss(u)) ** 2 + 0.004 * lengths(kept).sum()


def generalised_variation(tau, noisy):
    u = u_ahead = noisy
    v = v_ahead = np.zeros((2,) + u.shape)
    p, q, sigma = np.zeros_like(v), gradient(v), 1 / (12 * tau)
    in_fours = lambda q: q.reshape((4,) + u.shape)
    while True:
        p = into_balls(p + sigma * (gradient(u_ahead) - v_ahead), 0.08)
        q = into_balls(in_fours(q + sigma * gradient(v_ahead)), 0.16).reshape(q.shape)
        inner = p.copy()
        inner[0, -1] = inner[1, :, -1] = 0
        new, move = (u + tau * (divergence(inner) + noisy)) / (1 + tau), tau * (p + divergence(q))
        u, u_ahead, v, v_ahead = new, 2 * new - u, v + move, v + 2 * move
        yield lambda: (
            0.5 * np.sum((u - noisy) ** 2) + 0.08 * lengths(gradient(u) - v).sum() + 0.16 * lengths(in_fours(gradient(v))).sum()
        )


def optical_flow(tau, slopes, change):
    slopes = np.ascontiguousarray(slopes.transpose(2, 0, 1))
    squares = np.maximum(lengths(slopes) ** 2, 1e-300)
    mismatch = lambda w: np.einsum("i...,i...->...", slopes, w) + change
    w = ahead = np.zeros_like(slopes)
    p = gradient(w)
    while True:
        p = into_balls(p + gradient(ahead) / (8 * tau), 0.05)
        new = w + tau * divergence(p)
        new -= slopes * np.clip(mismatch(new) / squares, -tau, tau)
        w, ahead = new, 2 * new - w
        yield lambda: np.abs(mismatch(w)).sum() + 0.05 * lengths(gradient(w)).sum()


PEERS = {
    "super-resolution": (super_resolution, "PDHG", 2),
    "segmentation": (segmentation, "PDHG", 1),
    "robust PCA": (robust_pca, "ADMM", 1),
    "MRI": (mri, "FISTA", 1),
    "generalised variation": (generalised_variation, "PDHG", 0.02),
    "optical flow": (optical_flow, "PDHG", 0.25),
}


def run(loop, aim, most):
    """The iterations and seconds that it takes to reach the aim."""
    seconds = 0
    for iterations in range(1, most + 1):
        start = time.perf_counter()
        objective = next(loop)
        seconds += time.perf_counter() - start
        if objective() <= aim:
            return iterations, seconds
    return most + 1, np.inf


def main(name, folder, aim):
    peer, method, step = PEERS[name]
    arrays = {file.stem: np.load(file) for file in Path(folder).glob("*.npy")}
    attempt = lambda step, most: run(peer(step, **arrays), float(aim), most)
    iterations, _ = attempt(step, MOST_ITERATIONS)
    for factor in (2, 1 / 2, 1.4, 1 / 1.4):
        while (tried := attempt(step * factor, iterations - 1)[0]) < iterations:
            step, iterations = step * factor, tried
    seconds = np.median([attempt(step, iterations)[1] for _ in range(3)])
    print(json.dumps({"method": method, "step": step, "iterations": iterations, "seconds": seconds}))


main(*sys.argv[1:])
