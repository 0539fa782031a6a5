"""Animate and Animate Roll: new keys for a motion."""
