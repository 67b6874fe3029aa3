"""Parameters, KPIs, values and their spellings, the experiment file and the journal."""
