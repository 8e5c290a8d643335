"""Measures every speed, gap and memory target. Each problem's module has `runs` and `findings`."""
