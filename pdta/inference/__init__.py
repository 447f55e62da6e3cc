"""EIFS regression, the likelihood of findings, and the posterior."""
