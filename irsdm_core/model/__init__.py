"""What the link is: scenario, geometry, channels and the one evaluator."""
