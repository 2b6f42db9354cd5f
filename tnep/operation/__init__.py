"""From a network and a plan to the shedding LP, and back to a checked result."""
