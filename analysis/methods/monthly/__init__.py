"""The jig fishery: monthly biomass, and the risk of each effort (Roel, Cochrane & Butterworth 1998)."""
