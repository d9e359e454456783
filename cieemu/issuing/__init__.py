"""From a profile to a card. Each package here is the issuer of one kind of card.

`authority`, `certificates`, `cvca` and `register` only keep released import paths working.
"""
