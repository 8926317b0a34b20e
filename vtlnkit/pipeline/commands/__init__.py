"""The work of the smaller commands. `export`, `vowels` and `warp` have packages of their own."""
