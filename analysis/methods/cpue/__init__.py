"""CPUE standardisation of trawl logbooks, after Roel, Cochrane & Field (2000)."""
