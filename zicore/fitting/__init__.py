"""From a storm set to a design, a fit, a saved fit and predicted means."""
