"""Pyomo formulations, one to a module, each with `build`, `load_plan`, `read_plan` and `nonzeros`."""
