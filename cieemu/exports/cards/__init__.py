"""Where each built-in application keeps its key pairs, and any files outside a tree."""
