"""Surplus production models, after Butterworth & Glazer (2014)."""
