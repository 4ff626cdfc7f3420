"""Executors for work in other processes and on other machines."""
