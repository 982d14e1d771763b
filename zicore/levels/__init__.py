"""A storm set grouped at a level, and its quadrature weights."""
