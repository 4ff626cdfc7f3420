"""The risk of a fund against its index, as a quadratic in factor form."""
