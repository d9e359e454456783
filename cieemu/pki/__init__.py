"""The test PKI: the authority, its X.509 and card-verifiable certificates, and its register."""
