"""Ready-made blocks, which bring their own pricing, branching and cuts."""
