"""Sets of scenarios of any of the five problems: their data, their sampling, and the risk measures."""
