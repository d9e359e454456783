"""From a profile to a card.

Each package here is the issuer of one kind of card, and exports `ISSUER`. A profile names its
issuer by the package's name.
"""
