"""What a design is chosen for: one file for each objective."""
