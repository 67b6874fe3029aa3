"""Values and their spellings, text, tables, errors and limits. It knows nothing of experiments."""
