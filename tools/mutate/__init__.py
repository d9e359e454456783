"""Mutation testing of the cards' guards.

mutmut and Cosmic Ray change operators and constants, but neither removes a `raise` or a check
that is a call, and those are what a guard is made of here.
"""
