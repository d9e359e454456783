"""What tests share. None of it uses the code under test to work out an expected value."""
