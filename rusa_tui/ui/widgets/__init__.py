"""The house widgets: what every pane and dialog is made of."""
