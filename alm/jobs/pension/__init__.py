"""Pension funding studies: the call, its result, and its tables and report."""
