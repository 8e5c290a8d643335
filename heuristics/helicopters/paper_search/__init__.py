"""The parts that the paper's `greedy`, `sa` and `ils` share.

As in the paper, `a` is a helicopter and `w` a trajectory, and intervals count from 1. `s` is a stop.
"""
