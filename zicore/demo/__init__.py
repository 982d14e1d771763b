"""The synthetic storm sets."""
