"""An index on a series of dates, and what happened to each bond between two of them."""
