"""From a Pyomo model to matrices, and a solution back to the model."""
