"""What Stock Synthesis's F and Bratio are, from the lines in which it states their bases.

A basis that is not known here is kept word for word, and so equals only itself.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from analysis.outside.readers.units import PER_YEAR, Unit

NO_BASIS = "basis not stated"

_F_BASIS = re.compile(
    r"(?:_abs_F|\(F\)/\((?P<over>[^;]+)\));_with_F=(?P<measure>[^;]+)"
    r"(?:;_for_ages_(?P<ages>\d+_\d+))?"
)
_MEASURES = {
    "Exploit(bio)": "exploitation rate of biomass",
    "Exploit(num)": "exploitation rate of numbers",
    "sum(full_Fs)": f"{PER_YEAR}, sum of apical Fs",
    "Z-M": f"{PER_YEAR}, Z-M",
}
_B_BASIS = re.compile(r"(?P<percent>[\d.]+)%\*(?P<of>\w+)")
_DENOMINATORS = {
    "Virgin_Biomass": "virgin SSB",
    "B_MSY": "Bmsy",
    "StartYr_Biomass": "SSB in the first year",
    "EndYr_Biomass": "SSB in the last year",
}
OVER_BMSY = "ratio to Bmsy"
OVER_FMSY = "ratio to Fmsy,"  # and then the measure of F


class FBasis(NamedTuple):
    """The unit of the `series` F_, and that of the `reference_points`, which are never ratios."""

    series: str
    reference_points: str


def f_basis(stated: str) -> FBasis:
    """The meaning of a `stated` basis such as "(F)/(Fmsy);_with_F=Z-M;_for_ages_3_8"."""
    parts = _F_BASIS.fullmatch(stated)
    if not parts or parts["measure"] not in _MEASURES:
        return FBasis(stated or NO_BASIS, f"unscaled F of {stated or NO_BASIS}")
    measure = str(Unit(_MEASURES[parts["measure"]]).of_ages(parts["ages"] or "").text)
    if not parts["over"]:
        return FBasis(measure, measure)
    over = parts["over"].replace("_", " ")
    ratio = f"ratio to {over}, {measure.removeprefix(f'{PER_YEAR}, ')}"
    return FBasis(ratio, measure)


def b_ratio_basis(stated: str) -> str:
    """The meaning of a `stated` denominator such as "40%*Virgin_Biomass"."""
    parts = _B_BASIS.fullmatch(stated)
    if not parts or parts["of"] not in _DENOMINATORS:
        return stated or NO_BASIS
    share = "" if parts["percent"] == "100" else f"{parts['percent']}% of "
    return f"ratio to {share}{_DENOMINATORS[parts['of']]}"
