"""What a solve knows: the restricted master, its pool, the decisions in force, bounds, and how to ask the pricers."""
