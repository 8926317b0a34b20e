"""The pages of `align`, `measure` and `vowels`: spectrograms with sound, and vowel charts."""
