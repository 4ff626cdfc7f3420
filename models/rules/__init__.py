"""Objectives and limits."""
