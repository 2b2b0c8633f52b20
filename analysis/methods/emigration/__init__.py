"""Acoustic surveys, and emigration measured with tags (Lipinski et al. 1998)."""
