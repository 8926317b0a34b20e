"""The public functions. Each checks its arguments, calls the pipeline and returns plain results.

Users import them from `vtlnkit`: these modules' names are not public.
"""
