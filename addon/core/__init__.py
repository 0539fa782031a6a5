"""Rotations as numbers: plain functions on float64 arrays, and a thin class on top."""
