"""The experiment file and what it describes: parameters, KPIs, the job, the hosts and the search."""
