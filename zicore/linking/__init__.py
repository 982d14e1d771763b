"""Storms, policies and claims to a storm set."""
