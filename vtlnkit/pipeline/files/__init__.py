"""What vtlnkit keeps on disk. All formats are open, and none is a pickle."""
