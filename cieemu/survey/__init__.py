"""`cieemu survey`: examining a real card without changing it, and describing it as a profile."""
