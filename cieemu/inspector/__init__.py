"""The inspector: a page for a running server, or a report of a trace."""
