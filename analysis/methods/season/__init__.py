"""Within a season: from lengths to an effort limit (Hurley & Mohn 1979), and depletion."""
