"""The handlers of chapter 12. Each returns its answer's data, or None if it has none."""
