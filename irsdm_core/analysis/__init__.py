"""What a design does: its ceiling, link budget, worst case, patterns, coverage and error rates."""
