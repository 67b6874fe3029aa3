"""The methods of S. Häglund's thesis (Chalmers, 2010), whose sections and equations the modules cite."""
