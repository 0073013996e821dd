"""Any mixed-integer linear programme, as an MPS or LP file."""
