"""Sound that is made live: a graph's description, its node types, and the code that runs it."""
