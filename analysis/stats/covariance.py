"""The covariance of least-squares estimates, and the delta method."""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array


def dot(a: Array, b: Array) -> float:
    """Σ a·b, on one thread: on a busy machine BLAS takes many times longer over a long product."""
    return np.einsum("i,i", a, b)


def covariance(jacobian: Array, variance: float = 1.0) -> Array:
    """variance × (J'J)⁻¹.

    A direction that the data do not determine gets a huge variance. A pseudo-inverse would give it
    none, and so a narrow interval.

    Args:
        jacobian: J, with a row for each observation and a column for each parameter.
        variance: That of one observation.
    """
    information = np.einsum("ni,nj->ij", jacobian, jacobian)
    scale = np.sqrt(np.maximum(np.diag(information), 1e-100))
    scales = np.outer(scale, scale)
    eigenvalues, eigenvectors = np.linalg.eigh(information / scales)
    return variance * (eigenvectors / np.maximum(eigenvalues, 1e-15)) @ eigenvectors.T / scales


def delta_covariance(first: Array, second: Array, parameters: Array) -> Array:
    """The covariance of two functions of the parameters, by the delta method.

    Args:
        first: The gradient of one function, or a row for each of several.
        second: That of the other.
        parameters: The parameters' covariance matrix.
    """
    return ((first @ parameters) * second).sum(axis=-1)


def delta_se(gradient: Array, parameters: Array) -> Array:
    """The error of a function with this `gradient`, given the `parameters`' covariance."""
    return np.sqrt(np.maximum(delta_covariance(gradient, gradient, parameters), 0))
