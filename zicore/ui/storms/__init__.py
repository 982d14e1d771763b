"""The Storms page."""
