"""Recipes, stages, the store on disk and executors."""
