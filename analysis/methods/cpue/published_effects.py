"""Roel, Cochrane & Field (2000), Table III: effects on ln(CPUE + δ) of a vessel-day, in kg/h.

Each factor's first level is its reference.
"""

import numpy as np

DELTA = 0.05 * 5.05  # 5% of the mean CPUE
INTERCEPT = -0.7238

FIRST_YEAR = 1978
# fmt: off
YEAR = np.array([
    0, 0.1338, -0.3462, 0.1048, -0.1916, -0.4373, -0.5481, -0.5924, -0.8868, -1.0909,
    -0.8721, -0.6245, -1.0815, -1.0534, -1.3482, -1.2252, -1.0540, -1.1806, -1.1739,
])
LENGTH = np.array([  # under 15 m, 15-19 m, …, 85-89 m, 90 m and over
    0, -0.1421, 0.0919, 0.8851, 0.1529, 1.2257, 0.9570, 0.8366, 1.1370,
    1.1044, 0.6896, 1.3787, 1.1113, -0.4566, 0.3476, 0.8884, 0.5388,
])
# fmt: on
SEASON = np.array([0, -0.5307, -0.6175, -0.0561])  # quarters, from January
DEPTH = np.array([0, 1.0100, 1.4212, 1.1283, 0.5255, 0.0576])  # 50 m bands from the surface

AREA_NAMES = (
    "West Coast",
    "Western Agulhas Bank",
    "Central and Eastern Agulhas Bank",
    "East Coast",
)
AREA = np.array([0, 0.8803, 0.6315, 0.1974])

TARGET_NAMES = ("hake", "sole", "horse mackerel", "other")
TARGET = np.array([0, -0.4732, -0.1905, -1.1096])
