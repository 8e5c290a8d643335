"""Location under scenarios: branch and cut on the fleet."""
