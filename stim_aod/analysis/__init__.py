"""Sweeps, comparisons, error budgets and crossover maps."""
