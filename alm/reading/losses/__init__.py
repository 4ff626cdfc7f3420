"""Other systems' tables of losses."""
