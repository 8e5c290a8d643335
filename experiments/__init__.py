"""The papers' studies, the runner and the benchmark."""
