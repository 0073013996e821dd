"""The network and the two-step repair, as Ojha et al. published them."""
