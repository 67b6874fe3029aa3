"""The tabs, and the panes in each. A pane's code is loaded only when it is needed."""

from importlib import import_module

from rusa_tui.ui.panes.pane import Pane

# Each pane by its title, with its module in `panes` and its class.
TABS: dict[str, dict[str, str]] = {
    "Overview": {"Overview": "overview.Overview"},
    "Setup": {
        "Command": "command.Command",
        "Parameters": "parameters.Parameters",
        "Instances": "instances.Instances",
        "Hosts": "hosts.Hosts",
        "Goals": "goals.Goals",
        "Search": "search.Search",
    },
    "Jobs": {"Jobs": "jobs.Jobs", "KPIs": "kpis.Kpis"},
    "Insights": {
        "Gains": "gains.Gains",
        "Progress": "plots.Progress",
        "Trade-offs": "plots.TradeOffs",
        "Effects": "effects.Effects",
        "Correlations": "correlations.Correlations",
        "Solutions": "plots.Solutions",
        "Accuracy": "plots.Accuracy",
    },
    "Predict": {"Predict": "predict.Predict"},
}
TAB_OF = {title: tab for tab, panes in TABS.items() for title in panes}


def pane_class(title: str) -> type[Pane]:
    module, _, name = TABS[TAB_OF[title]][title].partition(".")
    pane: type[Pane] = getattr(import_module(f"rusa_tui.ui.panes.{module}"), name)
    return pane


def place_name(title: str) -> str:
    """Such as `Setup › Hosts`."""
    return " › ".join(dict.fromkeys([TAB_OF[title], title]))
