"""SciPy's special functions under their own names, imported when one is first called.

`chokka show` imports a model but fits nothing, and scipy.special would add a sixth to its time.
Each function takes numbers or arrays.
"""

from typing import Any

import scipy  # which imports a submodule only when it is used


def expit(x: Any) -> Any:
    """The logistic function, 1 / (1 + e^−`x`)."""
    return scipy.special.expit(x)


def exprel(x: Any) -> Any:
    """(e^`x` − 1) / `x`, and 1 where `x` is 0."""
    return scipy.special.exprel(x)


def xlogy(x: Any, y: Any) -> Any:
    """`x` ln `y`, and 0 where `x` is 0."""
    return scipy.special.xlogy(x, y)


def softmax(x: Any, axis: int | None = None) -> Any:
    """Shares in proportion to e^`x`, which add up to 1 along an `axis`, or else over all."""
    return scipy.special.softmax(x, axis=axis)


def wrightomega(x: Any) -> Any:
    """Wright's omega function: the w for which w + ln w = `x`."""
    return scipy.special.wrightomega(x)


def ndtr(z: Any) -> Any:
    """The probability that a standard normal variable is below `z`."""
    return scipy.special.ndtr(z)


def log_ndtr(z: Any) -> Any:
    """The logarithm of `ndtr` of `z`, exact far into the tail."""
    return scipy.special.log_ndtr(z)


def ndtri(p: Any) -> Any:
    """The standard normal quantile at probability `p`."""
    return scipy.special.ndtri(p)


def ndtri_exp(log_p: Any) -> Any:
    """The standard normal quantile at the probability whose logarithm is `log_p`."""
    return scipy.special.ndtri_exp(log_p)


def stdtrit(df: Any, p: Any) -> Any:
    """The quantile at probability `p` of Student's t with `df` degrees of freedom."""
    return scipy.special.stdtrit(df, p)


def chdtrc(df: Any, x: Any) -> Any:
    """The probability that χ² with `df` degrees of freedom is above `x`."""
    return scipy.special.chdtrc(df, x)


def fdtrc(df1: Any, df2: Any, x: Any) -> Any:
    """The probability that F with `df1` and `df2` degrees of freedom is above `x`."""
    return scipy.special.fdtrc(df1, df2, x)


def gammainc(shape: Any, x: Any) -> Any:
    """The probability that a gamma variable of this `shape`, and of scale 1, is below `x`."""
    return scipy.special.gammainc(shape, x)
