"""How rates, spreads, inflation and growth assets move."""
