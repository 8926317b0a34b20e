"""Tables, figures and the page of a vowel experiment."""
