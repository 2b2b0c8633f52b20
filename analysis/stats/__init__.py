"""Statistics that know nothing of fish: intervals, profiles, optimisers and tests."""
