"""What a solve returns, and how a feasible plan refutes its claims."""
