"""Choose the trailers by local search, with a flow that shows what they can carry."""
