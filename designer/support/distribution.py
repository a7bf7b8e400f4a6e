"""The name under which this project is installed."""

DISTRIBUTION = "streamcode-designer"
