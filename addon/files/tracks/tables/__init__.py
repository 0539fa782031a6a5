"""Rows of numbers under an optional header, as TUM, KITTI and CSV files have them."""
