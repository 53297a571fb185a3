"""The measuring tools: the asv suite, the peers and the public test sets."""
