"""Stage folders, atomic files, locks, resuming and format versions. No format is a pickle."""
