"""The transcripts that lie beside recordings: who says what, and when."""
