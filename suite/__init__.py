"""The ways in: ``check()``, the commands and the pytest plugin, and the runner behind them."""
