"""N-gram language models: text, vocabulary, estimation, mixing, pruning and ARPA files."""
