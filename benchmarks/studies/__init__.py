"""The thesis's studies (chapter 7), repeated on real solvers."""
