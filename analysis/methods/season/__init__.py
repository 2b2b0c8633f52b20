"""Within a season: modes, growth, mortality, yield per recruit and effort (Hurley & Mohn 1979), and depletion."""
