"""What bonds' prices imply: a rating for an issuer, and a spread curve for a rating."""
