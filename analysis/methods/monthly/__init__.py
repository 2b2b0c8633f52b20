"""The jig fishery: monthly biomass and the risk of effort (Roel, Cochrane & Butterworth 1998)."""
