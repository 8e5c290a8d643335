"""Models as .lp and .mps files."""
