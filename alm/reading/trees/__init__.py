"""Scenario trees and paths on disk."""
