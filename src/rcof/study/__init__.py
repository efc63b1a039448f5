"""The questions: comparisons, plans, link simulations, study files and the paper's figures."""
