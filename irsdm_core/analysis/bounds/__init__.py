"""Upper bounds that count Eve: searches for multipliers, and the checker that gives the bound."""
