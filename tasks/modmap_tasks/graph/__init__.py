"""CSR blocks of a network, the shuffle that builds them, and searches over them."""
