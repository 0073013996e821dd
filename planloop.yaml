# A planloop workspace.
format: 1
