"""`vtlnkit warp`: each speaker's alpha from audio alone."""
