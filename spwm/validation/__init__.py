"""Where the two witnesses meet: comparison, budget, studies and their runner, and the paper's audit."""
