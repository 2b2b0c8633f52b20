"""The settings of `growth`."""

from __future__ import annotations

from analysis.contract.settings import Settings, setting


class GrowthSettings(Settings):
    """Which animals `fit_growth` fits.

    Args:
        sex: One sex, such as "F" or "female". By default all are pooled, and compared.
    """

    sex: str | None = setting(
        None,
        "Fit one sex, such as F. By default all are pooled, and compared.",
        coerce_numbers_to_str=True,
    )
