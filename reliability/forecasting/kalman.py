"""The steps of a Kalman filter, in the notation of Durbin and Koopman, Time Series Analysis by State Space Methods.

    observation   y = Z α + ε,          ε ~ N(0, H)
    transition    α ← T α + c + η,      η ~ N(0, Q)

Many filters run side by side, along the last axis of each array. They share Z, and each run of neighbours shares a T.
The observation y is a single number, so Z is a vector and F needs no inverting.
"""

from typing import NamedTuple

import numpy as np

from ..data import Floats


class Gaussian(NamedTuple):
    """The state's mean a, of shape (states, filters), and its covariance P, with one more axis of states."""

    mean: Floats
    covariance: Floats


def predict(state: Gaussian, T: Floats, c: Floats, Q: Floats) -> Gaussian:
    """The state one step on: a ← T a + c, and P ← T P T′ + Q. `T` has a matrix for each equal run of the filters."""
    a, P = state
    return Gaussian(_times(T, a) + c, _times(T, _times(T, P).swapaxes(0, 1)) + Q)


def _times(T: Floats, x: Floats) -> Floats:
    """T times the last axis of states in x."""
    runs, product = (*x.shape[:-1], len(T), -1), np.empty(x.shape)
    np.matmul(T, x.reshape(runs).swapaxes(-2, -3), out=product.reshape(runs).swapaxes(-2, -3))
    return product


def project(state: Gaussian, Z: Floats) -> tuple[Floats, Floats, Floats]:
    """The signal Z α has the mean Z a and the variance Z P Z′. Its covariance with the state is M = P Z′."""
    M = Z @ state.covariance
    return Z @ state.mean, Z @ M, M


def update(state: Gaussian, M: Floats, v: Floats, F: Floats, weights: Floats) -> Gaussian:
    """The state given an observation that came about in one of several ways, whose probabilities are `weights`.

    Each way, along the first axis, has its own M, prediction error v = y − Z a, and variance F = Z P Z′ + H of that
    error. Alone, it would give a ← a + M v / F and P ← P − M M′ / F. The mixture's mean moves by the average step
    d = E[M v / F], and its covariance also gains the variance of the steps: P ← P + E[M (v² / F² − 1 / F) M′] − d d′.
    """
    a, P = state
    precision = np.reciprocal(F)
    u = v * precision
    d = np.einsum("kf,kif->if", weights * u, M)
    change = np.einsum("kif,kjf->ijf", (weights * (u * u - precision))[:, None] * M, M)
    return Gaussian(a + d, P + change - d[:, None] * d)
