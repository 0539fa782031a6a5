"""The parts of scripts/bench.py, and what they share: timing, tables and the chart."""
