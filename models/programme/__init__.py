"""A fund on a tree, as a linear programme and as a ledger."""
