"""Policies run through a history: their decisions, their accounts and how they did."""
