"""Acoustic surveys, and emigration from a concentration measured with tags (Lipinski et al. 1998)."""
