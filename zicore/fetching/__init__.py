"""Downloads of public files."""
