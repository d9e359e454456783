"""Card-verifiable certificates, which cards check and the test CVCA makes."""
