"""The settings of `modes`."""

from __future__ import annotations

from typing import Literal

from analysis.contract.settings import Settings, setting

Spread = Literal["constant-cv", "equal", "free"]
ClassMark = Literal["mid", "lower", "upper"]


class ModesSettings(Settings):
    """How `fit_modes` separates cohorts.

    Args:
        components: How many cohorts; by default the count with the lowest BIC.
        spread: Standard deviations are in proportion to the means ("constant-cv"), "equal"
            or "free".
        class_mark: Whether a length is the "mid" point, "lower" edge or "upper" edge of its class.
        sample: The sample to fit; by default all, pooled.
    """

    components: int | None = setting(
        None, "How many cohorts; by default the count with the lowest BIC.", ge=1, le=15
    )
    spread: Spread = setting(
        "constant-cv", "Standard deviations are in proportion to the means, equal, or free."
    )
    class_mark: ClassMark = setting(
        "mid", "Which point of its class a loaded length is, unless upper edges were loaded too."
    )
    sample: str | None = setting(
        None, "The sample to fit; by default all, pooled.", coerce_numbers_to_str=True
    )
