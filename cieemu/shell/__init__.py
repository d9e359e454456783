"""The sandbox: `cieemu shell`."""
