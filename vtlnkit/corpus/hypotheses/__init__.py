"""Reading what other recognisers wrote, and finding the utterances that it belongs to."""
