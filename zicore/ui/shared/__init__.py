"""What every page shares: state, jobs, the sidebar and the ways to show a result."""
